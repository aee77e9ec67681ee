"""How often each method's bounds hold, by simulation from a known law."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import special

from fleetlife.bayes.posterior import Posterior
from fleetlife.classical.maximum_likelihood import MaximumLikelihood
from fleetlife.classical.newton import Pins
from fleetlife.classical.plans import Plan, TypeII, require_count
from fleetlife.classical.problem import law_of, require_life_model
from fleetlife.classical.samples import Records
from fleetlife.data.life import LifeData
from fleetlife.errors import DataError, require_choice
from fleetlife.estimate import tail_points
from fleetlife.fleet.basis import Basis
from fleetlife.models.form import LifeModel
from fleetlife.models.laws import Ensemble, LocationSpreadLaws
from fleetlife.study.methods import (
    LIKELIHOOD,
    METHODS,
    PLUG_IN,
    Bounder,
    Wanted,
    methods_for,
    next_period,
    quantities_of,
)

INNER_SAMPLES = 1000  # for pivots that must be simulated anew for each sample
MARGIN = 0.05  # in probability: several times what a sum over the posterior's grid is out by
ENDS = ("lower", "upper")
SUMS = ["answered", "lower_held", "upper_held", "lower_squares", "upper_squares"]


def simulated_data(
    plan: Plan, truth: LocationSpreadLaws, repeats: int, seed: int | None
) -> Iterator[LifeData | None]:
    """Samples from the truth, watched by the plan. None for one with a value below 0."""
    rng = np.random.default_rng(seed)
    for _ in range(repeats):
        records: Records = plan.draw(truth, 1, rng)
        try:
            yield next(records.each())
        except DataError:  # only the normal law reaches there
            yield None


def coverage_study(
    model: LifeModel,
    truth: LocationSpreadLaws,
    plan: Plan,
    repeats: int,
    *,
    level: float = 0.90,
    side: str = "both",
    quantities: Mapping[str, Wanted] | None = None,
    methods: Iterable[str] = (*METHODS, PLUG_IN),
    prior: str = "auto",
    seed: int | None = 0,
) -> pd.DataFrame:
    """The share of simulated samples in which each end of each method's bounds holds.

    Parameters
    ----------
    model
        What is fitted to each sample. Bayesian bounds are by quadrature only.
    truth
        One law, from ``classical.fit.known_law``.
    plan
        ``TypeII(n, n)`` is complete and ``TypeII(r, n)`` Type II. ``Watch.until(age, n)`` is
        time-censored, ``Watch.until(ages)`` staggered, and ``Watch.until(age, n, looks)``
        inspected. ``plan_of(data)`` copies a sample's own.
    quantities
        As from ``quantities_of``. By default the unknown parameters, B1 and B10. A function from
        a sample to a fleet stands for that fleet's failures in its first period.

    Returns
    -------
    DataFrame
        By quantity and method. Shares are of the samples that the method ``answered``: a refusal
        is neither a hit nor a miss. An open end has no coverage.
    """
    wanted = quantities_of(model, (0.01, 0.10)) if quantities is None else quantities
    sums = tally(model, truth, plan, repeats, level, side, wanted, methods, prior, seed)
    table = sums[["quantity", "method"]].join(shares(sums)).assign(answered=sums["answered"])
    for end, tail in zip(ENDS, tail_points(level, side), strict=True):
        if not 0 < tail < 1:
            table[[f"{end}_coverage", f"{end}_coverage_error"]] = np.nan
    return table


def tally(
    model: LifeModel,
    truth: LocationSpreadLaws,
    plan: Plan,
    repeats: int,
    level: float,
    side: str,
    wanted: Mapping[str, Wanted],
    methods: Iterable[str],
    prior: str,
    seed: int | None,
) -> pd.DataFrame:
    """`coverage_study` as its `SUMS`, which can be added from one run to another."""
    require_count("The number of simulated samples", repeats)
    tail_points(level, side)
    methods = list(methods)
    for method in methods:
        require_choice("method", method, (*METHODS, PLUG_IN))
    sums = {
        (label, method): np.zeros(len(SUMS))
        for label, what in wanted.items()
        for method in methods
        if method in methods_for(what)
    }
    settings = replace(Bounder.settings, engine="quadrature", prior=prior)
    shared = isinstance(plan, TypeII)  # one set of pivots then serves every sample
    for repeat, data in enumerate(simulated_data(plan, truth, repeats, seed), 1):
        if data is None:
            continue
        samples, pivot_seed = (None, 0) if shared else (INNER_SAMPLES, (seed or 0) + repeat)
        bounder = Bounder(model, data, settings, samples, pivot_seed)
        for (label, method), total in sums.items():
            if (held := _held(bounder, truth, method, wanted[label], level, side)) is not None:
                total += (1, *held, *np.square(held))
    rows = [(*key, *total) for key, total in sums.items()]
    return pd.DataFrame(rows, columns=["quantity", "method", *SUMS]).astype({"answered": int})


def shares(sums: pd.DataFrame) -> pd.DataFrame:
    """Each end's coverage and its standard error, from `SUMS`."""
    trials, columns = sums["answered"].where(sums["answered"] > 0), {}
    for end in ENDS:
        # Half a hit and half a miss are added for the error, so that no misses is not certainty.
        mean, square = ((sums[f"{end}_{x}"] + 0.5) / (trials + 1) for x in ("held", "squares"))
        columns[f"{end}_coverage"] = sums[f"{end}_held"] / trials
        columns[f"{end}_coverage_error"] = np.sqrt((square - mean**2) / trials)
    return pd.DataFrame(columns)


def _held(
    bounder: Bounder, truth: LocationSpreadLaws, method: str, what: Wanted, level: float, side: str
) -> tuple[float, float] | None:
    """The chance that each end holds, given the sample. None where the method refuses it."""
    if isinstance(what, float) and _well_inside(bounder, truth, method, what, level, side):
        return 1.0, 1.0
    found = bounder.estimate(method, what, level, side)
    if isinstance(found, str):
        return None
    if callable(what):
        # The future count is summed over, not drawn, which takes its noise out of the result.
        known = Basis(Ensemble(truth, np.ones(1)), "known parameters")
        pmf = next_period(known, what(bounder.data)).pmf
        return float(pmf[int(found.lower) :].sum()), float(pmf[: int(found.upper) + 1].sum())
    if what == "minimum_life":
        true = truth.axis.minimum_life
    elif isinstance(what, str):
        true = require_life_model(bounder.model)._user_values(truth)[what][0]
    else:
        true = truth.ppf(what)[0]
    return float(found.lower <= true), float(true <= found.upper)


def _well_inside(
    bounder: Bounder, truth: LocationSpreadLaws, method: str, p: float, level: float, side: str
) -> bool:
    """Whether a true B-life is so far inside the bounds that they need not be searched for."""
    fit, true = bounder.fit(method), truth.ppf(p)[0]
    if isinstance(fit, Posterior):
        grid = fit._ensemble()
        below = grid.weights @ (grid.laws.ppf(p) < true)
    elif method == LIKELIHOOD and isinstance(fit, MaximumLikelihood):
        problem, peak = fit._problem, fit._maximum.peak
        if problem.free != ("location", "spread") or fit.model.b_life:
            return False
        point = float(truth.axis.forward(true)), float(law_of(fit._law).ppf(p))
        fall = peak.loglik - problem.climb(0.0, Pins(None, point), peak.place).loglik
        below = special.ndtr(np.sign(true - fit.ppf(p)) * np.sqrt(2 * max(fall, 0.0)))
    else:
        return False
    low, high = tail_points(level, side)
    return bool(low + MARGIN < below < high - MARGIN)
