"""The predictive distribution of a failure count: given each law, then averaged."""

from dataclasses import dataclass

import numpy as np

from fleetlife.errors import DataError
from fleetlife.families.ops import Array
from fleetlife.fleet.basis import Basis
from fleetlife.fleet.binomials import by_recursion, by_transform
from fleetlife.fleet.exposure import Exposure
from fleetlife.models.laws import Ensemble

TOLERANCE = 1e-3  # in the CDF
MOST_DETAILS = 20_000_000
MOST_RECURSED = 80
GROUPS = 24
# A grid steps by under half a posterior deviation, so it cannot show in the count while the
# variance between laws is within this multiple of that within them.
RESOLVED = 4.0
FIRST_LATTICE, LAST_LATTICE = 4096, 32768


@dataclass(frozen=True, eq=False)
class Count:
    pmf: Array  # from 0, perhaps stopping where the rest is negligible
    expected: float
    any_failure: float
    error: float = 0.0  # an estimate, in the CDF, of what the spacing of the laws leaves

    def quantile(self, share: float) -> int:
        """The smallest count that is not exceeded with this probability."""
        if share <= 0.5:
            return int(np.searchsorted(np.cumsum(self.pmf), share * (1 - 1e-12)))
        return int((_at_least(self.pmf)[1:] > (1 - share) * (1 + 1e-12)).sum())

    def at_least(self, failures: int) -> float:
        return self.any_failure if failures == 1 else min(float(self.pmf[failures:].sum()), 1.0)


@dataclass(frozen=True, eq=False)
class Given:
    """The count under each law of an ensemble."""

    weights: Array
    mean: Array
    variance: Array
    log_none: Array
    details: Array  # in each group of columns
    columns: Array  # (laws, groups): the log chance of being spared if recursed, else the chance

    @classmethod
    def of(cls, ensemble: Ensemble, exposure: Exposure, groups: Array | None) -> "Given":
        details, parts = exposure.details, []
        recursed = details.sum() <= MOST_RECURSED
        for laws, _ in ensemble.blocks(4 * details.size):
            spared = exposure.log_spared(laws)
            chance = -np.expm1(spared)
            columns = spared if recursed else chance if groups is None else chance @ groups
            variance = (chance * (1 - chance)) @ details
            parts.append((chance @ details, variance, spared @ details, columns))
        mean, variance, log_none, columns = map(np.concatenate, zip(*parts, strict=True))
        grouped = details if groups is None else details @ (groups > 0)
        return cls(ensemble.weights, mean, variance, log_none, grouped, columns)

    def pmf(self, laws: slice = slice(None)) -> Array:
        weights = self.weights[laws] / self.weights[laws].sum()
        if self.details.sum() <= MOST_RECURSED:
            return by_recursion(self.columns[laws], self.details, weights)
        # A law of no weight still counts where it holds much of a tiny risk.
        risk = weights * np.minimum(self.mean[laws], 1.0)
        kept = (weights > 1e-11) | (risk > 1e-11 * risk.sum())
        chance = np.minimum(self.columns[laws][kept], 1.0)
        return by_transform(chance, self.variance[laws][kept], self.details, weights[kept])


def count(basis: Basis, exposure: Exposure) -> Count:
    """The distribution of the number of failures in an exposure."""
    if exposure.details.sum() > MOST_DETAILS:
        raise DataError(
            f"The fleet has {exposure.details.sum():,.0f} details, and a forecast takes up to "
            f"{MOST_DETAILS:,}. Check its counts, or forecast a part of it."
        )
    groups = _groups(basis, exposure)
    given = Given.of(basis.ensemble, exposure, groups)
    weights, pmf = given.weights, given.pmf()
    expected = float(weights @ given.mean)
    none = float(weights @ np.exp(given.log_none))
    some = min(float(0.0 - weights @ np.expm1(given.log_none)), 1.0)
    error = 0.0
    between = weights @ (given.mean - expected) ** 2
    lumpy = some > TOLERANCE / 10 and between > RESOLVED * (weights @ given.variance) + 1e-9
    if basis.lattice is not None and lumpy:
        even, error = _on_a_lattice(basis, exposure, groups)
        gap = _distance(pmf, even)
        if gap > TOLERANCE / 2:
            pmf = _with_tails(even, pmf)
        if abs(pmf[0] - none) > TOLERANCE / 2:
            none, some = float(pmf[0]), float(pmf[1:].sum())
    if pmf[1:].any():
        pmf[1:] *= some / pmf[1:].sum()
    pmf[0] = none
    return Count(pmf, expected, some, error)


def _groups(basis: Basis, exposure: Exposure) -> Array | None:
    """A matrix that averages the chances of columns of about the same risk."""
    details = exposure.details
    if basis.certain or details.size <= GROUPS or details.sum() <= MOST_RECURSED:
        return None
    angle = np.arcsin(np.sqrt(-np.expm1(exposure.log_spared(basis.pilots)).mean(axis=0)))
    steps = np.floor((angle - angle.min()) / (np.ptp(angle) or 1.0) * (GROUPS - 1))
    members = (steps[:, None] == np.unique(steps)) * details[:, None]
    return members / members.sum(axis=0)


def _on_a_lattice(basis: Basis, exposure: Exposure, groups: Array | None) -> tuple[Array, float]:
    """Equal weights waste no laws on the tails. Alternate laws are lattices too, and check it."""
    size = FIRST_LATTICE
    while True:
        given = Given.of(basis.even(size), exposure, groups)
        one, other = _padded(given.pmf(slice(0, None, 2)), given.pmf(slice(1, None, 2)))
        error = _distance(one, other) / 2
        if error < 0.8 * TOLERANCE or size >= LAST_LATTICE:
            return (one + other) / 2, error
        size *= 2


def _with_tails(body: Array, tails: Array) -> Array:
    """A lattice stops short of the rarest counts, so the shape of each tail is the grid's."""
    body, tails = _padded(body, tails)
    for lattice, grid in ((body, tails), (body[::-1], tails[::-1])):
        end = int(np.searchsorted(np.cumsum(lattice), TOLERANCE))
        ours, theirs = lattice[:end].sum(), grid[:end].sum()
        if theirs > 1e-300:
            lattice[:end] = grid[:end] * (ours / theirs if ours > TOLERANCE / 4 else 1.0)
    return body / body.sum()


def _padded(one: Array, other: Array) -> tuple[Array, Array]:
    size = max(one.size, other.size)
    return np.pad(one, (0, size - one.size)), np.pad(other, (0, size - other.size))


def _distance(one: Array, other: Array) -> float:
    """The largest gap between two CDFs."""
    return float(np.abs(np.cumsum(np.subtract(*_padded(one, other)))).max())


def _at_least(pmf: Array) -> Array:
    return np.cumsum(pmf[::-1])[::-1]
