"""A physics study's answer: in a few figures, in plain sentences, and as JSON."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from fleetlife.study import export, headline
from fleetlife.study.figures import chance, figure
from fleetlife.study.physics_case import figures_of
from fleetlife.study.physics_results import PhysicsResults

MOST_LISTED = 8


def physics_headline(results: PhysicsResults) -> dict[str, Any]:
    figures = figures_of(results.risk, results.requirements)
    if results.study.keys.damage_tolerance:
        life = results.risk
        figures["inspections"] = life["inspection"].to_numpy().tolist()
        for form in ("plug_in", "lower", "upper"):
            if f"failure_probability_{form}" in life:
                figures[f"probability_{form}"] = float(life[f"failure_probability_{form}"][-1])
    return figures | (headline.headline(results.flown) if results.flown else {})


def physics_sentences(results: PhysicsResults) -> list[str]:
    own = _flight(results) if results.study.keys.next_flight else _life(results)
    return [*own, *(headline.sentences(results.flown) if results.flown else ())]


def when(flights: int) -> str:
    return "on the next flight" if flights == 1 else f"within {flights:,} flights"


def _flight(results: PhysicsResults) -> Iterator[str]:
    risk = results.risk
    yield f"The chance of failure {when(risk.flights)} is {figure(risk.probability, 3)}."
    if risk.flights == 1 and (limits := results.study.keys.sfpof_limits):
        passed = [limit for limit in limits if risk.probability > limit]
        kept = limits[len(passed) :]
        sides = [f"above the limit of {limit:g}" for limit in passed[-1:]]
        sides += [f"within the limit of {limit:g}" for limit in kept[:1]]
        yield f"That is {', but '.join(sides)}."
    if results.case.posteriors:
        yield _uncertainty(results, risk.lower, risk.upper, risk.plug_in)
    for need in results.requirements.values():
        if math.isinf(need.value):
            yield f"The target of {need.target:g} is met with no limit on the load."
        else:
            factor = f", {figure(need.factor, 3)} times the present one" if need.factor else ""
            value = figure(need.value)
            yield f"A risk of {need.target:g} takes a {need.quantity} of {value}{factor}."


def _uncertainty(results: PhysicsResults, lower: float, upper: float, plug_in: float) -> str:
    names = " and ".join(name.replace("_", " ") for name in results.case.posteriors)
    low, high, certain = (figure(value, 2) for value in (lower, upper, plug_in))
    return (
        f"The risk allows for what the data leave unknown of the {names} "
        f"({100 * results.study.keys.level:g}% credible band {low} to {high}); taking the best "
        f"fit as certain would give {certain}."
    )


def _life(results: PhysicsResults) -> Iterator[str]:
    life, figures = results.risk, physics_headline(results)
    flights, looks = life.sizes["flight"], figures["inspections"]
    if asked := results.study.keys.inspection_schedule:
        held = f"SFPOF within {asked.limit:g} for {flights:,} flights"
        yield (
            f"To keep {held}, {_plan(looks)}."
            if looks
            else f"No inspection is needed to keep {held}."
        )
    peak = figures["peak_flight"]
    yield f"SFPOF is highest on flight {peak:,}, at {figure(figures['peak_sfpof'], 3)}."
    if not asked and "sfpof_limits" in results.tables:
        yield _against(results.tables["sfpof_limits"])
    if results.case.posteriors:
        at_peak = life.sel(flight=peak)
        forms = ("lower", "upper", "plug_in")
        yield _uncertainty(results, *(float(at_peak[f"sfpof_{form}"]) for form in forms))
    yield (
        f"The chance that one aircraft fails within {flights:,} flights is "
        f"{chance(figures['probability'])}."
    )


def _plan(looks: list[int]) -> str:
    *others, last = (f"{flight:,}" for flight in looks)
    if not others:
        return f"inspect once, after flight {last}"
    if len(looks) > MOST_LISTED:
        return f"inspect {len(looks)} times, first after flight {others[0]}"
    return f"inspect after flights {', '.join(others)} and {last}"


def _against(limits: pd.DataFrame) -> str:
    passed = limits.dropna(subset="first_flight")
    if passed.empty:
        return f"It stays within {limits['limit'].min():g} on every flight."
    each = (f"{row.limit:g} on flight {row.first_flight:,}" for row in passed.itertuples())
    return f"It first passes {' and '.join(each)}."


def physics_summary(results: PhysicsResults) -> dict[str, Any]:
    """Everything that was worked out, in the types that `export.to_json` takes."""
    study = results.study
    return {
        "title": study.title,
        "kind": study.keys.kind,
        "level": study.keys.level,
        "summary": physics_sentences(results),
        "headline": physics_headline(results),
        "warnings": results.warnings,
        "notes": results.notes,
        "sources": export.source_records(results.sources),
        "method": results.method,
        "error": results.risk.error,
        "posteriors": {
            name: export.fit_record(post) for name, post in results.case.posteriors.items()
        },
        "tables": results.tables,
        "versions": export.versions(),
    }
