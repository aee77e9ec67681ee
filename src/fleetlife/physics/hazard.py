"""The hazard of an overload along the growth curve, for each toughness."""

import numpy as np

from fleetlife.physics.detail import Detail
from fleetlife.physics.geometry import GeometryTable, k_per_stress
from fleetlife.physics.interference import failing_load
from fleetlife.physics.laws import Fixed, Law, at_scores
from fleetlife.physics.tables import Floats

# The log of a chance too small to shape a grid.
_NEGLIGIBLE = -45.0


class Hazard:
    """Hazards of one flight, over and above that of the intact structure.

    Attributes
    ----------
    intact : the hazard with no crack, which every flight bears
    arrested : the added hazard once the crack is critical; infinite unless it is fail-safe
    places : a grid along the growth curve
    weights : the probability of each toughness
    """

    def __init__(self, detail: Detail, stress: Law, toughness: Law, fineness: float) -> None:
        self._detail, self._stress = detail, stress
        self._toughness, self.weights = _toughness_nodes(toughness, stress, fineness)
        per_load = detail.stress_per_load
        self.intact = float(self._of_load(np.array(detail.intact_strength / per_load)))
        self.arrested = np.inf
        if detail.fail_safe_strength is not None:
            weakest = np.array(detail.fail_safe_strength / per_load)
            self.arrested = float(self._of_load(weakest)) - self.intact

        self.places = self._grid(fineness)
        self._rate = self._at(self.places)
        widths = np.diff(self.places)[:, None]
        self._bend = np.diff(self._rate, axis=0) / widths / 2
        within = (self._rate[1:] + self._rate[:-1]) / 2 * widths
        self._summed = np.vstack([np.zeros(self.weights.size), np.cumsum(within, axis=0)])

    def summed(self, places: Floats) -> Floats:
        """The hazard summed along the curve up to each place; toughness is the last axis."""
        inside = np.clip(places, self.places[0], self.places[-1])
        cell = np.minimum(np.searchsorted(self.places, inside, "right"), self.places.size - 1) - 1
        into = (inside - self.places[cell])[..., None]
        total = self._bend[cell]
        total *= into
        total += self._rate[cell]
        total *= into
        total += self._summed[cell]
        return total

    def survival(self, starts: Floats, rates: Floats | float) -> Floats:
        """The chance that a crack reaches the critical size with no overload on the way."""
        rates = np.broadcast_to(rates, starts.shape)
        chances = np.empty(starts.shape)
        for piece in pieces(starts.size, self.weights.size):
            rate = rates[piece]
            ahead = np.maximum(self._summed[-1] - self.summed(starts[piece] + rate / 2), 0)
            chances[piece] = np.exp(-ahead / rate[:, None]) @ self.weights
        return chances

    def contours(self, step: float) -> Floats:
        """Places between which the mean hazard changes by this much in logs."""
        level = np.log(np.maximum(-np.expm1(-self._rate) @ self.weights, np.exp(_NEGLIGIBLE)))
        climbed = np.append(0, np.cumsum(np.abs(np.diff(level))))
        return np.interp(np.arange(step / 2, climbed[-1], step), climbed, self.places)

    def _of_load(self, failing: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return -np.log1p(-np.minimum(self._stress.sf(failing), 1 - 1e-15))

    def _at(self, places: Floats) -> Floats:
        detail = self._detail
        k = k_per_stress(detail.geometry, detail.size_at(places))
        strength = failing_load(self._toughness, k[:, None])
        weakest = -np.inf if detail.fail_safe_strength is None else detail.fail_safe_strength
        held = np.clip(strength, weakest, detail.intact_strength)
        return np.maximum(self._of_load(held / detail.stress_per_load) - self.intact, 0.0)

    def _grid(self, fineness: float) -> Floats:
        """Even in flights, size and log size, then split where any toughness's hazard is steep."""
        detail, count = self._detail, int(200 * fineness)
        sizes = [
            detail.sizes_in_logs(0.05 / fineness),
            np.linspace(detail.smallest_size, detail.critical_size, count),
        ]
        if isinstance(detail.geometry, GeometryTable):
            sizes += [detail.geometry.sizes * (1 - 1e-6), detail.geometry.sizes]
        even = np.linspace(detail.first, detail.last, count)
        places = np.unique(np.append(detail.place_of(np.concatenate(sizes)), even))
        share = -np.expm1(-self._at(places)) * self.weights
        level = np.log(np.maximum(share, np.exp(_NEGLIGIBLE)))
        steepest = np.abs(np.diff(level, axis=0)).max(axis=1)
        splits = np.clip(np.ceil(steepest * fineness / 0.15), 1, 8)
        position = np.append(0, np.cumsum(splits))
        return np.unique(np.interp(np.arange(position[-1] + 1), position, places))


def pieces(count: int, width: int) -> list[slice]:
    """Slices of ``count`` rows that fit in the cache when each row holds ``width`` numbers."""
    step = max(1, (1 << 16) // width)
    return [slice(start, start + step) for start in range(0, count, step)]


def normal_nodes(lowest: float, highest: float, step: float) -> tuple[Floats, Floats]:
    """The trapezoid rule for a standard normal score, which converges faster than any power."""
    scores = np.arange(lowest, highest + step, step)
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def _toughness_nodes(toughness: Law, stress: Law, fineness: float) -> tuple[Floats, Floats]:
    if isinstance(toughness, Fixed):
        return np.array([toughness.value]), np.ones(1)
    # Neighbouring toughnesses must be closer than the scatter in load that blurs them.
    weak, middle = at_scores(toughness, [-3.0, 0.0])
    rare, rarer = stress.isf([1e-3, 1e-5])
    blur = (rarer - rare) / rarer / np.log(100) / ((middle - weak) / middle / 3)
    scores, weights = normal_nodes(-8.5, 5.5, float(np.clip(blur, 0.06, 0.45)) / fineness)
    return at_scores(toughness, scores), weights
