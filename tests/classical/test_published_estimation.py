import pytest

from validation.published import (
    handbook_estimation,
    ishikawa,
    outside_estimation,
    whittaker_saunders,
)


@pytest.mark.parametrize(
    "topic", [whittaker_saunders, ishikawa, handbook_estimation, outside_estimation]
)
def test_published_numbers_hold(topic):
    rows = list(topic.rows())
    if not rows and topic is outside_estimation:
        pytest.skip("the outside data sets are absent")
    assert len(rows) > 20
    assert [row for row in rows if not row.holds] == []


def test_outside_rows_are_empty_without_their_folder(monkeypatch, tmp_path):
    monkeypatch.setattr(outside_estimation, "FOLDER", tmp_path / "absent")
    assert list(outside_estimation.rows()) == []
