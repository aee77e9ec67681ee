import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import settings

import fleetlife as fl

ROOT = Path(__file__).parents[1]
OUTSIDE = Path(os.environ.get("FLEETLIFE_OUTSIDE_DATA", ROOT.parent / "shared" / "data"))

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def outside():
    """The path of a published data set that is not ours to ship."""

    def path(name):
        file = OUTSIDE / f"{name}.csv"
        if not file.exists():
            pytest.skip(f"the outside data set {name} is absent")
        return file

    return path


@pytest.fixture(scope="session")
def outside_life(outside):
    """Such a data set as LifeData, loaded without the product's own reader."""

    def load(name):
        table = pd.read_csv(outside(name))
        return fl.LifeData(
            lower=table["lower"],
            upper=table["upper"].fillna(np.inf),
            count=table["count"],
            entry=table.get("entry"),
        )

    return load
