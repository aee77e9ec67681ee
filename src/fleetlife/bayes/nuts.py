"""The NUTS engine, through nutpie."""

import sys
import warnings
from collections.abc import Hashable
from typing import Any

from fleetlife.bayes.arviz_adapter import arviz, group
from fleetlife.bayes.belief import Draws
from fleetlife.bayes.plan import Plan
from fleetlife.errors import FleetlifeError
from fleetlife.models.base import Model

CHAINS = 4
TUNE = 1000
STATS = ("diverging", "energy", "depth", "step_size")

# Compiling takes seconds and sampling a fraction of one, so each structure is compiled once.
_compiled: dict[Hashable, Any] = {}


def sample(model: Model, plan: Plan, draws: int, seed: int) -> Draws:
    """``draws`` from each chain."""
    arviz()  # nutpie imports it, and its first import has to be a quiet one
    import nutpie

    if plan.key not in _compiled:
        with warnings.catch_warnings():
            # Numba notes that it cannot keep SciPy's special functions on disk.
            warnings.filterwarnings("ignore", message=".*Cannot cache compiled function")
            _compiled[plan.key] = nutpie.compile_pymc_model(plan.build(), var_names=plan.keep)
    try:
        trace = nutpie.sample(
            _compiled[plan.key].with_data(**plan.inputs),
            draws=draws,
            tune=TUNE,
            chains=CHAINS,
            seed=seed,
            target_accept=plan.target_accept,
            save_warmup=False,
            progress_bar=sys.stderr.isatty(),
        )
    except RuntimeError as error:
        raise FleetlifeError(
            f"NUTS could not run ({str(error).splitlines()[0]}). The stated parameters may be "
            "far from the data: check them and the units of the ages."
        ) from error
    values, stats = group(trace, "posterior"), group(trace, "sample_stats")
    return Draws(model, {name: values[name] for name in plan.keep}, {n: stats[n] for n in STATS})
