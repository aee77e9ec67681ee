"""Whole-life risk on a grid, against the plain simulation that would reach 10%."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from fleetlife import physics
from validation.benchmarks.measure import Result, best_time, peak_megabytes
from validation.published.physics import INSPECTIONS, OUTSIDE, control_point

SIMULATED = 4000


def case() -> tuple[str, dict[str, Any]]:
    """The control point that is cheapest to simulate, or without its tables a case like it."""
    if (OUTSIDE / "prof_cp_geometry.csv").exists():
        return "control point cp7", control_point("cp7")
    flights, sizes = np.linspace(0, 14240, 38), np.linspace(0, 0.518, 24)
    return "a cracked hole", {
        "growth": physics.GrowthCurve(flights, np.append(0, np.geomspace(1e-4, 0.518, 37))),
        "geometry": physics.GeometryTable(sizes, 1.3 * np.sqrt(np.pi * sizes)),
        "critical_size": 0.518,
        "initial_size": stats.weibull_min(0.575, scale=2.19e-4),
        "repair_size": stats.expon(scale=0.0072),
        "toughness": stats.norm(83, 4.15),
        "max_stress": stats.gumbel_r(34.2, 0.92),
        "pod": physics.Pod(0.03, 1.0),
        "inspections": INSPECTIONS,
        "flights": INSPECTIONS[-1],
    }


def simulate(given: dict[str, Any], aircraft: int) -> int:
    """Every aircraft through every flight, in NumPy. Returns the failures on the last flight."""
    rng, growth, geometry = np.random.default_rng(0), given["growth"], given["geometry"]

    def new(flaw: Any, count: int) -> tuple[np.ndarray, np.ndarray]:
        place = np.interp(flaw.rvs(count, random_state=rng), growth.sizes, growth.flights)
        return place, given["toughness"].rvs(count, random_state=rng)

    place, toughness = new(given["initial_size"], aircraft)
    flying = np.ones(aircraft, dtype=bool)
    for flight in range(1, given["flights"] + 1):
        place += 1
        size = np.interp(place, growth.flights, growth.sizes)
        stress = rng.gumbel(*given["max_stress"].args, aircraft)
        intensity = stress * np.interp(size, geometry.sizes, geometry.k_per_stress)
        failed = flying & ((intensity > toughness) | (size >= given["critical_size"]))
        flying &= ~failed
        if flight in given["inspections"]:
            found = rng.random(aircraft) < given["pod"](size)
            place[found], toughness[found] = new(given["repair_size"], int(found.sum()))
    return int(failed.sum())


def rows() -> Iterator[Result]:
    name, given = case()
    last = float(physics.damage_tolerance(**given)["sfpof"][-1])
    ours = best_time(lambda: physics.damage_tolerance(**given))
    # A count of 100 has a standard error of 10%.
    needed = 100 / last
    theirs = best_time(lambda: simulate(given, SIMULATED), repeats=1) * needed / SIMULATED
    yield Result(
        f"Whole-life risk of {name}, all {given['flights']} flights",
        f"{ours:.2f} s",
        f"plain simulation to 10% on the last flight: {theirs:.2g} s for {needed:.1g} aircraft, "
        f"scaled up from {SIMULATED}",
        f"{theirs / ours:.2g} times faster",
        "100 times faster",
        theirs / ours >= 100,
    )
    peak = peak_megabytes(
        "from validation.benchmarks.physics import case, physics\n"
        "physics.damage_tolerance(**case()[1])"
    )
    what = f"Peak memory for the whole-life risk of {name}"
    yield Result(what, f"{peak:.0f} MB", "", f"{peak:.0f} MB", "under 1 GB", peak < 1024)
