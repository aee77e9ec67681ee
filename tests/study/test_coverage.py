import numpy as np
import pytest
from scipy import stats

import fleetlife as fl
from fleetlife.classical.fit import known_law
from fleetlife.classical.plans import TypeII, Watch
from fleetlife.study.coverage import coverage_study, simulated_data

TRUTH = known_law(fl.Weibull(shape=2, scale=100))


def test_coverage_matches_theory_for_wald_and_exact_bounds():
    truth = known_law(fl.Exponential(mean=10))
    methods = ["Wald", "chi-square", "pivotal"]
    table = coverage_study(
        fl.Exponential(),
        truth,
        TypeII(2, 9),
        600,
        level=0.8,
        quantities={"B10": 0.1},
        methods=methods,
    ).set_index("method")
    # The estimate over the truth is Gamma(2) / 2, and Wald's bounds are that times a constant.
    factor, total = np.exp(stats.norm.ppf(0.9) / np.sqrt(2)), stats.gamma(2)
    expected = {"Wald": (total.cdf(2 * factor), total.sf(2 / factor))} | dict.fromkeys(
        methods[1:], (0.9, 0.9)
    )
    for method, pair in expected.items():
        for end, value in zip(("lower", "upper"), pair, strict=True):
            found, error = table.loc[method, [f"{end}_coverage", f"{end}_coverage_error"]]
            assert abs(found - value) < 3 * error < 0.06
    assert (table["answered"] == 600).all()


@pytest.mark.parametrize(
    ("plan", "failing", "exact"),
    [
        (TypeII(8, 8), 8, True),
        (TypeII(3, 8), 3, True),
        (Watch.until(100, 8), 8 * (1 - np.exp(-1)), True),
        (Watch.until([50, 100], 4), 8 - 4 * np.exp(-0.25) - 4 * np.exp(-1), True),
        (Watch.until(100, 8, looks=[25, 50, 75]), 8 * (1 - np.exp(-1)), False),
    ],
)
def test_each_design_gives_its_kind_of_data(plan, failing, exact):
    samples = list(simulated_data(plan, TRUTH, 300, seed=0))
    assert {data.units for data in samples} == {8}
    assert np.mean([data.failures for data in samples]) == pytest.approx(failing, abs=0.25)
    assert any(data._exact.any() for data in samples) is exact


def test_refusals_are_neither_hits_nor_misses():
    table = coverage_study(
        fl.Weibull(), TRUTH, Watch.until(30, 10), 100, side="lower", methods=["Wald"]
    )
    assert table["answered"].iloc[0] == pytest.approx(100 * (1 - np.exp(-0.9)), abs=15)
    assert table["upper_coverage"].isna().all()
    assert table["lower_coverage"].between(0.5, 1).all()


def test_compare_bounds_adds_coverage_for_the_users_own_sample():
    data = fl.LifeData.from_times([50, 62, 73, 81, 89, 95], [100] * 4)
    table = fl.compare_bounds(fl.Weibull(), data, b_lives=[0.1], samples=500, coverage=15)
    answered = table[table["method"] != "chi-square"]
    assert (answered["answered"] >= 14).all()
    assert answered["lower_coverage"].between(0.6, 1).all()
    assert (answered["lower_coverage_error"] > 0).all()
    assert table.loc[table["method"] == "chi-square", "lower_coverage"].isna().all()
    assert "B10" in table.attrs["why"]


def test_coverage_needs_a_fitted_law():
    with pytest.raises(fl.NotIdentifiedError, match="no fitted law"):
        fl.compare_bounds(fl.Weibull(shape=2), fl.LifeData.from_times([], [500]), coverage=50)
