"""A listed fleet against the log that the life was fitted to."""

import pandas as pd
import pytest

import fleetlife as fl

LOG = [
    ("007", "LH", 800, "no crack"),
    ("007", "RH", 800, "no crack"),
    ("8", "LH", 1000, "crack"),
    ("8", "RH", 1000, "no crack"),
    ("9", "LH", 900, "crack, repaired"),
    ("9", "RH", 900, "no crack"),
]


@pytest.fixture(scope="module")
def post():
    log = pd.DataFrame(LOG, columns=["tail", "position", "hours", "finding"])
    return fl.fit(fl.Weibull(shape=3), fl.read(log))


@pytest.mark.parametrize(
    ("fleet", "doubt"),
    [
        ({"tail": "7", "age": [1100]}, "7 as sound at its present age, 1100, .* saw it at 800\\."),
        ({"tail": ["7", "9"], "age": [850, 1100]}, "9 as sound .* at 900 \\(likewise 1 more\\)"),
        ({"tail": "7", "age": [600]}, "has 7 at 600, but the log saw it at 800"),
        ({"tail": "8", "age": [1000], "details": 2}, "every detail of 8 as sound"),
        ({"tail": "8", "age": [1000, 1000]}, "every detail of 8 as sound"),
    ],
)
def test_a_fleet_at_odds_with_the_log_is_warned_of(post, fleet, doubt):
    with pytest.warns(fl.FleetlifeWarning, match=doubt):
        found = fl.forecast(post, fl.Fleet(usage=10, **fleet), periods=1)
    assert len(found.warnings) == 1


@pytest.mark.parametrize(
    "fleet",
    [
        {"tail": "7", "age": [1100], "last_look": 800},
        {"tail": "7", "age": [803], "details": 2},
        {"tail": "7", "age": [640], "severity": 1.25},  # the log has equivalent hours
        {"tail": "7", "age": [800], "severity": 1.25},  # the log has hours as flown
        {"tail": "7", "age": [800, 100]},  # a newer part on the same aircraft
        {"tail": "8", "age": [1000], "details": 1},
        {"tail": "9", "age": [900], "details": 2},
        {"tail": "9", "age": [0]},  # the repaired part, at its own age
        {"tail": "{other}", "age": [1100]},
        {"age": [1100]},
    ],
)
def test_a_fleet_that_can_agree_with_the_log_is_not(post, fleet):
    assert not fl.forecast(post, fl.Fleet(usage=10, **fleet), periods=1).warnings


def test_a_failure_needs_no_look_to_be_seen():
    lives = fl.LifeData([900, 800], [900, float("inf")], tail=["1", "2"])
    fleet = fl.Fleet([1100], usage=10, tail="2")
    assert not fl.forecast(fl.fit(fl.Weibull(shape=3), lives), fleet, periods=1).warnings
