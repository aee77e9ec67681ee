import numpy as np
import pytest
import xarray as xr
from scipy import stats

import fleetlife as fl

CASE = {
    "growth": fl.physics.ExponentialGrowth(rate=1.2e-3),
    "geometry": fl.physics.CrackedHole(0.125),
    "critical_size": 1.0,
    "initial_size": stats.weibull_min(0.6, scale=3e-4),
    "toughness": stats.norm(50, 3),
    "max_stress": stats.gumbel_r(25, 1),
    "pod": fl.physics.Pod(0.03, 0.5),
    "inspections": [3300],
    "flights": 4000,
}


@pytest.fixture(scope="module")
def solved():
    return fl.physics.damage_tolerance(**CASE)


def test_a_forecast_follows_the_table(solved):
    failed = solved["failure_probability"]
    fc = fl.forecast(solved, fl.Fleet([0, 3000], 500, count=[10, 1]), 2)
    young, old = failed.sel(flight=1000), failed.sel(flight=[3000, 4000]).to_numpy()
    expected = 10 * float(young) + (old[1] - old[0]) / (1 - old[0])
    assert fc.table.loc[2, "expected"] == pytest.approx(expected, rel=1e-6)
    assert fc.time_to_failure().value == np.inf


def test_the_peak_before_an_inspection_is_not_missed(solved):
    sfpof = solved["sfpof"]
    peak = float(sfpof.sel(flight=3300))
    assert float(sfpof.sel(flight=3500)) < peak / 2
    found = fl.risk(solved, fl.Fleet(2500, 1000), 1, sfpof_limits=0.8 * peak)
    assert found.table.loc[1, "sfpof"] == pytest.approx(peak, rel=1e-6)
    first = int(sfpof["flight"][sfpof > 0.8 * peak][0])
    assert 2500 + 1000 * found.act_by == pytest.approx(first, abs=1)


def test_decisions_stay_within_the_table(solved):
    failed = float(solved["failure_probability"].sel(flight=3000))
    assert fl.rework_age(solved, fl.Fleet(0, 1, count=50), 50 * failed).age.value == pytest.approx(
        3000
    )
    assert fl.safe_life(solved, 50, (1 - failed) ** 50).life.value == pytest.approx(3000)
    for call in (
        lambda: fl.forecast(solved, fl.Fleet(3000, 100, severity=1.1), 7),
        lambda: fl.risk(solved, fl.Fleet(3000, 100), 11),
        lambda: fl.rework_age(solved, fl.Fleet(0, 1)),
        lambda: fl.safe_life(solved, 1, 0.5),
    ):
        with pytest.raises(fl.DataError, match="flight 4000"):
            call()
    with pytest.raises(fl.DataError, match="every flight from the first"):
        fl.forecast(solved.sel(flight=slice(100, None)), fl.Fleet(0, 1))


def test_scenarios_are_shared_and_keep_the_predictive_risk():
    """Rates are unit exponential, in 100 strata. Early on, a tail that they miss has the risk."""
    flight = np.arange(1, 1001)
    hazard = (flight / 1000) ** 8
    each = -np.expm1(np.outer(np.log1p(-(np.arange(100) + 0.5) / 100), hazard))
    failed = hazard / (1 + hazard) + 1e-10 * flight
    before = np.r_[0, failed[:-1]]
    result = xr.Dataset(
        {
            "sfpof": ("flight", (failed - before) / (1 - before)),
            "scenario_failure_probability": (("scenario", "flight"), each),
        },
        {"flight": flight},
    )
    fc = fl.forecast(result, fl.Fleet(0, 50, count=200), 14)
    assert fc.table["expected"].tolist() == pytest.approx(200 * failed[49:700:50], rel=1e-9)
    shared = stats.betabinom(200, 1, 1 / hazard[699])
    assert np.abs(fc.count_pmf().cumsum() - shared.cdf(range(201))).max() < 0.01
    band = fl.risk(result, fl.Fleet(0, 50), 14).table.loc[14]
    assert band["upper"] == pytest.approx(
        -np.log(0.05) * 8e-3 * 0.7**7 / (1 + hazard[699]), rel=0.05
    )
