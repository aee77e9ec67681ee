import pytest

from validation.published import physics as published


def misses(rows):
    rows = list(rows)
    assert rows
    return [row for row in rows if not row.holds]


@pytest.mark.parametrize("part", ["wing", "ferry", "uncertain_crack", "few_tests", "preflaw"])
def test_the_reports_numbers(part):
    assert not misses(getattr(published, f"{part}_rows")())


@pytest.mark.parametrize("name", published.CONTROL_POINTS)
def test_the_control_points(name, outside):
    assert not misses(published.control_point_rows(name, outside("prof_cp_geometry").parent))
