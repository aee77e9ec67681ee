"""Published data sets that are not ours to ship. FLEETLIFE_OUTSIDE_DATA names their folder."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

import fleetlife as fl

BESIDE = Path(__file__).parents[2] / "shared" / "data"
OUTSIDE = Path(os.environ.get("FLEETLIFE_OUTSIDE_DATA", BESIDE))


def outside_life(name: str) -> fl.LifeData:
    """Loaded without the product's own reader."""
    table = pd.read_csv(OUTSIDE / f"{name}.csv")
    upper = table["upper"].fillna(np.inf)
    return fl.LifeData(table["lower"], upper, table["count"], table.get("entry"))
