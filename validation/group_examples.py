"""Writes the synthetic inputs of the grouped examples: ``python -m validation.group_examples``."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parents[1] / "models" / "data"


def bases() -> tuple[str, pd.DataFrame]:
    """A fleet at seven bases, of which the last is too young to have had a crack."""
    rng = np.random.default_rng(11)
    names = np.array(["Alder", "Birch", "Cedar", "Elm", "Hazel", "Larch", "Maple"])
    base = np.repeat(np.arange(7), [36, 30, 28, 32, 24, 26, 12])
    life = 6000 * np.exp(0.2 * rng.normal(size=7))[base] * rng.weibull(4, base.size)
    age = rng.uniform(2500, 6500, base.size) * np.where(base == 6, 0.4, 1.0)
    table = {
        "tail": 101 + np.arange(base.size),
        "base": names[base],
        "flight hours": np.minimum(life, age).round().astype(int),
        "status": np.where(life < age, "failed", "sound"),
    }
    return "Weibull shape 4, typical scale 6000, location_variation 0.2", pd.DataFrame(table)


def lots() -> tuple[str, pd.DataFrame]:
    """Coupons of ten lots at three stresses, stopped at 400,000 cycles."""
    rng = np.random.default_rng(12)
    lot, stress = np.repeat(np.arange(10), 9), np.tile(np.repeat([160, 200, 250], 3), 10)
    log_life = np.log(150_000) + 0.2 * rng.normal(size=10)[lot] - 4 * np.log(stress / 200)
    life = np.exp(log_life + 0.25 * rng.normal(size=lot.size))
    table = {
        "lot": lot + 1,
        "stress (MPa)": stress,
        "log stress": np.log(stress).round(4),
        "life (cycles)": np.minimum(life, 400_000).round(-2).astype(int),
        "status": np.where(life < 400_000, "failed", "run-out"),
    }
    truth = (
        "lognormal sigma 0.25, typical median 150000 at 200 MPa, slope -4, location_variation 0.2"
    )
    return truth, pd.DataFrame(table)


if __name__ == "__main__":
    for make in (bases, lots):
        truth, table = make()
        note = f"# Synthetic data, made by validation/group_examples.py: {truth}\n"
        file = FOLDER / f"synthetic_{make.__name__}.csv"
        file.write_text(note + table.to_csv(index=False, lineterminator="\n"))
