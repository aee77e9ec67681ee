"""Where on the growth curve a crack starts, and how fast it moves along it."""

from dataclasses import dataclass

import numpy as np

from fleetlife.physics.detail import Detail
from fleetlife.physics.hazard import normal_nodes
from fleetlife.physics.laws import Fixed, Law, at_scores
from fleetlife.physics.tables import Floats


@dataclass(frozen=True)
class Start:
    """The law of a new or repaired detail's place on the curve.

    A crack that initiates after ``n`` flights starts ``n`` flights' growth before the curve does,
    so flaws and initiation are one law of place.
    """

    detail: Detail
    flaw: Law
    initiation_life: Law | None

    @property
    def point(self) -> float | None:
        """The place of a crack of known size."""
        if not isinstance(self.flaw, Fixed):
            return None
        if self.initiation_life is not None and self.flaw.value < self.detail.smallest_size:
            return None
        return float(self.detail.place_of(self.flaw.value))

    def split(self, places: Floats, rate: float) -> tuple[Floats, Floats]:
        """The chances of a start at or before each place, and of one beyond it."""
        detail = self.detail
        if self.point is not None:
            return (places >= self.point).astype(float), (places < self.point).astype(float)
        below, above = np.zeros(places.shape), np.ones(places.shape)
        cracked = places >= detail.first
        sizes = detail.size_at(places[cracked])
        with np.errstate(all="ignore"):
            below[cracked], above[cracked] = self.flaw.cdf(sizes), self.flaw.sf(sizes)
            if self.initiation_life is not None:
                wait = (detail.first - places[~cracked]) / rate
                sound, flawed = (
                    self.flaw.cdf(detail.smallest_size),
                    self.flaw.sf(detail.smallest_size),
                )
                below[~cracked] = sound * self.initiation_life.sf(wait)
                above[~cracked] = flawed + sound * self.initiation_life.cdf(wait)
        return below, above

    def quantiles(self, step: float) -> tuple[Floats, Floats]:
        """Places of flaws, and lives to initiation, at evenly spaced normal scores."""
        scores = np.arange(-6, 8.5, step)
        places = self.detail.place_of(np.nan_to_num(at_scores(self.flaw, scores)))
        if self.initiation_life is None:
            return places, np.empty(0)
        lives = at_scores(self.initiation_life, -scores)
        return places, lives[(lives > 0) & (lives < 2 * self.detail.flights)]

    def rate_step(self) -> float:
        """The spacing of growth rates, in normal score: finer than the start law blurs them."""
        if self.point is not None:
            return 0.02
        detail, scores = self.detail, np.array([-1.0, 1.0])
        ahead = detail.last - detail.place_of(at_scores(self.flaw, scores))
        if self.initiation_life is not None and self.flaw.sf(detail.smallest_size) < 0.5:
            ahead = (
                detail.last
                - detail.first
                + np.clip(at_scores(self.initiation_life, scores), 0, 1e12)
            )
        blur = np.ptp(np.log1p(ahead)) / 2
        return float(np.clip(0.7 * blur / detail.growth_scatter, 0.06, 0.4))

    def rates(self, fineness: float) -> tuple[Floats, Floats]:
        """Growth rates, as multiples of the curve's own, and their probabilities."""
        if not self.detail.growth_scatter:
            return np.ones(1), np.ones(1)
        scores, weights = normal_nodes(-4.5, 7.5, self.rate_step() / fineness)
        return np.exp(self.detail.growth_scatter * scores), weights
