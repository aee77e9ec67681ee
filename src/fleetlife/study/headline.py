"""The answer in a few figures and in plain sentences."""

import math
from typing import Any

import pandas as pd

from fleetlife.study.analysis import Analysis
from fleetlife.study.figures import chance, figure
from fleetlife.study.running import Results

MOST_NAMED = 3


def headline(a: Analysis) -> dict[str, Any]:
    """Figures from the tables that have been worked out."""
    figures: dict[str, Any] = {}
    if life := a.posterior._estimates(a.keys.level).get("B10"):
        figures |= {"b10": life.value, "b10_lower": life.lower, "b10_upper": life.upper}
    if "forecast" in a.tables:
        figures |= _counts(a.tables["forecast"], a.tables["aircraft"])
        figures["spares"] = a.tables["forecast"].attrs["spares"]
    if "limits" in a.tables and a.risk:
        names = ("event", "consequence", "risk_class", "hazard_index", "act_by", "act_by_date")
        figures |= {name: getattr(a.risk, name) for name in (*names, "reason")}
    return figures


def _counts(forecast: pd.DataFrame, aircraft: pd.DataFrame) -> dict[str, Any]:
    last = forecast.iloc[-1]
    return {
        "periods": int(last["period"]),
        "expected": last["expected"],
        "lower": int(last["lower"]),
        "upper": int(last["upper"]),
        "any_failure": last["any_failure"],
        "aircraft": [str(name) for name in aircraft["aircraft"][:MOST_NAMED]],
    }


def event_of(a: Analysis) -> str:
    """What is counted: "crack" or "failure"."""
    return a.keys.risk.event or ("crack" if a.data._found else "failure")


def sentences(a: Analysis) -> list[str]:
    figures, level, event = headline(a), a.keys.level, event_of(a)
    lines = []
    if "expected" in figures:
        keys = a.keys.forecast
        lines += _count_sentences(figures, a.tables["aircraft"], level, f"{event}s", _span(a))
        lines.append(
            f"Spares: {figures['spares']:,} cover them with {chance(keys.spares_confidence)} "
            "confidence."
        )
    if "act_by" in figures:
        lines += _risk_sentences(figures, a)
    if "b10" in figures:
        lines.append(_life_sentence(figures, a))
    return lines


def _span(a: Analysis) -> str:
    keys = a.keys.forecast
    name = keys.period_length if isinstance(keys.period_length, str) else "period"
    return f"the next {name}" if keys.periods == 1 else f"the next {keys.periods} {name}s"


def _count_sentences(
    figures: dict[str, Any], aircraft: pd.DataFrame, level: float, events: str, span: str
) -> list[str]:
    worst = aircraft.head(MOST_NAMED)
    named = ", ".join(
        f"{name} ({chance(p)})"
        for name, p in zip(worst["aircraft"], worst["any_failure"], strict=True)
    )
    return [
        f"In {span}, {figure(figures['expected'], 3)} {events} are expected "
        f"({100 * level:g}% interval {figures['lower']:,} to {figures['upper']:,}).",
        f"The chance of at least one is {chance(figures['any_failure'])}.",
        f"Aircraft most at risk, each with its own chance: {named}.",
    ]


def _risk_sentences(figures: dict[str, Any], a: Analysis) -> list[str]:
    lines = []
    if figures["risk_class"]:
        lines.append(
            f"Risk class: {figures['risk_class']} (hazard risk index {figures['hazard_index']}, "
            f"taking a {figures['event']} as {figures['consequence']})."
        )
    reason = figures["reason"].rstrip(".")
    if math.isinf(figures["act_by"]):
        lines.append(f"No limit that was checked is passed in {_span(a)}.")
    else:
        lines.append(f"Act {deadline(figures)}. {reason}.")
    if figures["event"] == "crack":
        lines.append("These figures count cracks, not the loss of an aircraft.")
    return lines


def deadline(figures: dict[str, Any]) -> str:
    """Such as "now", "by 2027-03-01" or "within 1.5 periods", for a limit that is passed."""
    if figures["act_by"] == 0:
        return "now"
    if figures.get("act_by_date"):
        return f"by {figures['act_by_date']}"
    return f"within {figure(figures['act_by'], 2)} periods"


def _life_sentence(figures: dict[str, Any], a: Analysis) -> str:
    value, lower, upper = (figure(figures[key], 3) for key in ("b10", "b10_lower", "b10_upper"))
    unit, level = f" {a.data.age_unit}" if a.data.age_unit else "", a.keys.level
    if a.posterior._zero_failure:
        return (
            f"Nothing has failed. The B10 life is at least {lower}{unit}, with "
            f"{50 * (1 + level):g}% confidence; all these figures are conservative bounds."
        )
    bounds = "" if lower == upper else f" ({100 * level:g}% bounds {lower} to {upper})"
    if math.isinf(figures["b10"]):
        return (
            f"Most probably fewer than one in ten will ever fail, so there is no B10 life{bounds}."
        )
    verb = "cracks" if event_of(a) == "crack" else "fails"
    return f"One in ten {verb} by {value}{unit}{bounds}: the B10 life."


def study_headline(results: Results) -> dict[str, Any]:
    """`headline`, summed over the control points if there are many."""
    if not results.many:
        return headline(results.points[0])
    figures: dict[str, Any] = {}
    if "total" in results.tables:
        figures |= _counts(results.tables["total"], results.tables["aircraft"])
    judged = [headline(point) | {"point": point.keys.name} for point in results.points]
    judged = [one for one in judged if "act_by" in one]
    if judged:
        first = min(judged, key=lambda one: one["act_by"])
        figures |= {key: first[key] for key in ("act_by", "act_by_date")}
        figures["reason"] = f"{first['point']}: {first['reason']}"
        worst = min(judged, key=lambda one: one["hazard_index"] or math.inf)
        figures |= {key: worst[key] for key in ("risk_class", "hazard_index", "consequence")}
    return figures


def study_sentences(results: Results) -> list[str]:
    if not results.many:
        return sentences(results.points[0])
    figures, first = study_headline(results), results.points[0]
    total = len(results.study.points)
    lines = [f"{len(results.points)} of {total} control points were analysed."]
    if "expected" in figures:
        events = " and ".join(sorted({f"{event_of(point)}s" for point in results.points}))
        aircraft = results.tables["aircraft"]
        lines += _count_sentences(figures, aircraft, first.keys.level, events, _span(first))
        lines.append(f"The most are expected at {first.keys.name}.")
    if figures.get("risk_class"):
        lines.append(
            f"Worst risk class: {figures['risk_class']} (hazard risk index "
            f"{figures['hazard_index']})."
        )
    if math.isfinite(figures.get("act_by", math.inf)):
        lines.append(f"Act {deadline(figures)}. {figures['reason'].rstrip('.')}.")
    return lines


def study_warnings(results: Results) -> list[str]:
    if not results.many:
        return list(results.points[0].warnings)
    missing = [
        f"{name} has no result, so the totals leave it out and are too low. {why}"
        for name, why in results.failed.items()
    ]
    if "total" in results.tables:
        missing += [
            f"{point.keys.name} has no forecast, so the totals leave it out. {why}"
            for point in results.points
            if (why := point.left_out.get("forecast"))
        ]
    return missing + [f"{p.keys.name}: {doubt}" for p in results.points for doubt in p.warnings]
