"""How often each method's bounds hold, by simulation from a known law."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fleetlife.classical.plans import Plan, TypeII, require_count
from fleetlife.classical.samples import Records
from fleetlife.data.life import LifeData
from fleetlife.errors import DataError, require_choice
from fleetlife.estimate import Estimate, tail_points
from fleetlife.models.form import LifeModel
from fleetlife.models.laws import LocationSpreadLaws
from fleetlife.study.methods import METHODS, Bounder, quantities_of

INNER_SAMPLES = 1000  # for pivots that must be simulated anew for each sample
COLUMNS = [
    "lower_coverage",
    "lower_coverage_error",
    "upper_coverage",
    "upper_coverage_error",
    "answered",
]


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
    quantities: Mapping[str, str | float] | None = None,
    methods: Iterable[str] = METHODS,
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
        As from ``quantities_of``. By default the unknown parameters, B1 and B10.

    Returns
    -------
    DataFrame
        By quantity and method. Shares are of the samples that the method ``answered``: a refusal
        is neither a hit nor a miss. An open end has no coverage.
    """
    require_count("The number of simulated samples", repeats)
    closed = [0 < tail < 1 for tail in tail_points(level, side)]
    methods = list(methods)
    for method in methods:
        require_choice("method", method, METHODS)
    wanted = quantities_of(model, (0.01, 0.10)) if quantities is None else quantities
    values = model._user_values(truth) | {"minimum_life": np.array([truth.axis.minimum_life])}
    true = {k: (values[x] if isinstance(x, str) else truth.ppf(x))[0] for k, x in wanted.items()}
    tally = {(label, method): np.zeros(3) for label in wanted for method in methods}
    settings = replace(Bounder.settings, engine="quadrature", prior=prior)
    shared = isinstance(plan, TypeII)  # one set of pivots then serves every sample
    for repeat, data in enumerate(simulated_data(plan, truth, repeats, seed)):
        if data is None:
            continue
        samples, pivot_seed = (None, 0) if shared else (INNER_SAMPLES, repeat)
        bounder = Bounder(model, data, settings, samples, pivot_seed)
        for (label, method), counts in tally.items():
            found = bounder.estimate(method, wanted[label], level, side)
            if isinstance(found, Estimate):
                counts += (1, found.lower <= true[label], true[label] <= found.upper)
    rows = [
        [
            *key,
            *_share(low, answered * closed[0]),
            *_share(high, answered * closed[1]),
            int(answered),
        ]
        for key, (answered, low, high) in tally.items()
    ]
    return pd.DataFrame(rows, columns=["quantity", "method", *COLUMNS])


def _share(hits: float, trials: float) -> tuple[float, float]:
    if not trials:
        return math.nan, math.nan
    # Half a hit and half a miss are added for the error, so that no misses is not certainty.
    eased = (hits + 0.5) / (trials + 1)
    return hits / trials, math.sqrt(eased * (1 - eased) / trials)
