import numpy as np
import pytest

import fleetlife as fl
from fleetlife.bayes.belief import Draws
from fleetlife.bayes.diagnostics import Diagnostics
from fleetlife.bayes.posterior import Settings


@pytest.fixture(scope="session")
def made_up():
    """A posterior with the given draws, as (draws, ...), so that nothing need be compiled."""

    def make(model, data, **draws):
        size = max(len(x) for x in draws.values() if np.ndim(x))
        draws = {n: np.full(size, x) if np.ndim(x) == 0 else x for n, x in draws.items()}
        draws.setdefault("flexure", np.ones(size))
        chains = {n: np.reshape(x, (4, -1, *np.shape(x)[1:])) * 1.0 for n, x in draws.items()}
        belief = Draws(model, chains, {"diverging": np.zeros((4, size // 4), bool)})
        diagnostics = Diagnostics(1.0, size, size, 0, size)
        settings = Settings("auto", "auto", 1, 500)
        return fl.Posterior(model, data, "nuts", (), diagnostics, (), belief, settings)

    return make
