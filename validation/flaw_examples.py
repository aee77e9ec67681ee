"""Synthetic fleets with known parameters, and the example files made from them.

``python -m validation.flaw_examples`` writes the files in models/data/. The simulations follow
each crack directly, and share nothing with the product's likelihoods.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import stats

import fleetlife as fl
from fleetlife.physics import ExponentialGrowth, Pod

Floats = NDArray[np.float64]
FOLDER = Path(__file__).parents[1] / "models" / "data"
RATE = 0.001  # growth in log size for each flight hour
START = 0.03
GROWTH = ExponentialGrowth(rate=RATE)
POD = Pod.from_a50_a90(0.05, 0.12)


def teardown(rng: np.random.Generator, holes: int, scale: float, exponent: float) -> pd.DataFrame:
    """Flaws of 0.005 or more are measured, and the rest are counted."""
    sizes = np.sort(scale * np.abs(rng.standard_normal(holes)) ** exponent)
    seen = sizes[sizes >= 0.005]
    columns = {"lower": [0, *seen], "upper": [0.005, *seen]}
    return pd.DataFrame({**columns, "count": [holes - seen.size, *[1] * seen.size]})


def censored(lives: Floats, ends: Floats) -> pd.DataFrame:
    failed = lives <= ends
    rows = {"lower": np.minimum(lives, ends), "upper": np.where(failed, lives, np.inf)}
    return pd.DataFrame(rows).value_counts().sort_index().reset_index()


def two_populations(
    rng: np.random.Generator,
    units: int,
    share: float,
    early: tuple[float, float],
    main: tuple[float, float],
) -> Floats:
    """Lives from two Weibull laws, each a shape and a scale. A scale may be infinite."""
    first, rest = (scale * rng.weibull(shape, units) for shape, scale in (early, main))
    return np.where(rng.random(units) < share, first, rest)


def inspections(
    rng: np.random.Generator,
    looks: Floats,
    shape: float,
    scale: float,
    scatter: float,
    share: float = 0.0,
    flaw_exponent: float = 1.0,
) -> pd.DataFrame:
    """A log of the looks, (details, looks), up to each detail's first find. Size 0 is clean."""
    details = len(looks)
    rate = RATE * np.exp(scatter * rng.standard_normal((details, 1)))
    start = scale * rng.weibull(shape, (details, 1))
    score = np.abs(rng.standard_normal((details, 1))) / stats.norm.isf(share / 2)
    preflawed = score >= 1
    grown = START * np.exp(rate * (looks - start)) * (looks > start)
    size = np.where(preflawed, START * score**flaw_exponent * np.exp(rate * looks), grown)
    found = rng.random(size.shape) < POD(size)
    row, look = np.nonzero(np.cumsum(found, axis=1) - found == 0)
    return pd.DataFrame(
        {
            "tail": 101 + row // 4,
            "position": 1 + row % 4,
            "flight hours": looks[row, look],
            "crack size (in)": (size * found)[row, look],
        }
    )


def schedule(rng: np.random.Generator, aircraft: int, looks: int, every: float) -> Floats:
    """Four details on each aircraft, looked at together at about a fixed interval."""
    ages = np.cumsum(every * rng.uniform(0.8, 1.2, (aircraft, looks)), axis=1).round(-1)
    return np.repeat(ages, 4, axis=0)


def hits_and_misses(rng: np.random.Generator, trials: int) -> pd.DataFrame:
    sizes = np.geomspace(0.01, 0.3, trials)
    return pd.DataFrame({"size": sizes, "hit": (rng.random(trials) < POD(sizes)).astype(int)})


def as_data(table: pd.DataFrame) -> fl.LifeData:
    return fl.LifeData(**table) if "lower" in table else fl.read(table)


# The statement that goes with each file.
MODELS = {
    "teardown": fl.FlawSize(),
    "two_populations": fl.Mixture(early=fl.Weibull(), main=fl.Weibull(), share=(0.01, 0.5)),
    "weak_batch": fl.WeakSubpopulation(fl.Weibull()),
    "missed_cracks": fl.ImperfectInspection(fl.Weibull(), GROWTH, POD, START, scatter=0.2),
    "preflaws": fl.PreflawMixture(
        fl.Weibull(), GROWTH, START, scatter=0.2, reference_size=0.5, pod=POD
    ),
}


def examples() -> dict[str, tuple[str, pd.DataFrame]]:
    """For each file, the truth behind it and its table."""
    rngs = np.random.default_rng(1976).spawn(6)
    growth = "growth 0.001 an hour from 0.03 in with scatter 0.2; a50 0.05 in; a90 0.12 in"
    starts = "Weibull initiation of shape 4 and scale 6000"
    mixed = two_populations(rngs[1], 150, 0.15, (2, 1500), (5, 9000))
    weak = two_populations(rngs[2], 600, 0.06, (2, 1200), (1, np.inf))
    return {
        "teardown": (
            "flaw sizes (in) of scale 2.3e-4 and exponent 5.1",
            teardown(rngs[0], 600, 2.3e-4, 5.1),
        ),
        "two_populations": (
            "15% Weibull of shape 2 and scale 1500; the rest of shape 5 and scale 9000",
            censored(mixed, np.full(150, 9000.0)),
        ),
        "weak_batch": (
            "6% Weibull of shape 2 and scale 1200; the rest never fail",
            censored(weak, np.repeat([2000.0, 3000.0, 4000.0], 200)),
        ),
        "missed_cracks": (
            f"{starts}; {growth}",
            inspections(rngs[3], schedule(rngs[3], 25, 3, 1500), 4, 6000, 0.2),
        ),
        "preflaws": (
            f"10% preflawed with exponent 3; {starts}; {growth}",
            inspections(rngs[4], schedule(rngs[4], 50, 3, 1400), 4, 6000, 0.2, 0.1, 3),
        ),
        "hit_miss": (
            "lognormal detection; a50 0.05 in; a90 0.12 in",
            hits_and_misses(rngs[5], 120),
        ),
    }


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    for name, (truth, table) in examples().items():
        text = table.replace(np.inf, np.nan).to_csv(index=False, float_format="%.4g")
        label = f"# Synthetic, from validation/flaw_examples.py: {truth}\n"
        (FOLDER / f"synthetic_{name}.csv").write_text(label + text)


if __name__ == "__main__":
    main()
