"""The distribution of a sum of binomials, averaged over many laws.

Chances come as (laws, columns), with ``details`` trials in each column. A result is a probability
for each count from 0, and may stop where the rest is negligible.
"""

import numpy as np
from scipy import fft

from fleetlife.families.ops import Array

MASS_BINS = 192
MOST_STEPS = 400
BELL = 40.0  # the variance from which four cumulants give a CDF to 1e-5
MOST_EXACT = 1500  # laws times columns, beyond which those cumulants are used


def by_recursion(log_spared: Array, details: Array, weights: Array) -> Array:
    """Add one detail at a time. Nothing is subtracted, so every probability keeps its digits."""
    columns = np.repeat(np.arange(details.size), details.astype(int))
    fails, lasts = -np.expm1(log_spared.T.copy()), np.exp(log_spared.T.copy())
    total = np.zeros(columns.size + 1)
    for start in range(0, weights.size, 1024):
        piece = slice(start, start + 1024)
        pmf = np.zeros((columns.size + 1, weights[piece].size))
        pmf[0] = weights[piece]
        for added, column in enumerate(columns, 1):
            moved = pmf[:added] * fails[column, piece]
            pmf[:added] *= lasts[column, piece]
            pmf[1 : added + 1] += moved
        total += pmf.sum(axis=1)
    return total


def by_transform(chance: Array, variance: Array, details: Array, weights: Array) -> Array:
    """Invert characteristic functions, each in a window about its own mean.

    ``variance`` is each law's true one, which columns that pool unlike details overstate.
    """
    if chance.size > MOST_EXACT and weights.size > MASS_BINS:
        chance, variance, weights = _binned(chance, variance, details, weights)
    trials, mean = int(details.sum()), chance @ details
    wanted = np.minimum(15 * np.sqrt(variance) + 28, trials + 3)
    widths = 1 << np.ceil(np.log2(wanted)).astype(int)
    bell = (variance > BELL) & (chance.size > MOST_EXACT)
    total = np.zeros(int(min(trials, (mean + widths).max())) + 1)
    for width, smooth in {*zip(widths.tolist(), bell.tolist(), strict=True)}:
        alike = np.flatnonzero((widths == width) & (bell == smooth))
        for picked in np.array_split(alike, min(alike.size, 1 + alike.size * width // (1 << 20))):
            first = np.clip(np.rint(mean[picked]) - width // 2, 0, max(trials + 2 - width, 0))
            pmf = _window(chance[picked], variance[picked], details, first, width, smooth)
            pmf *= weights[picked, None]
            counts = np.minimum(first.astype(int)[:, None] + np.arange(width), total.size - 1)
            total += np.bincount(counts.ravel(), pmf.ravel(), total.size)
    # What is left below the rounding error of the transform is noise.
    total[1:][total[1:] < 1e-15 * total[1:].max(initial=0.0)] = 0.0
    return np.maximum(total, 0.0)


def _binned(
    chance: Array, variance: Array, details: Array, weights: Array
) -> tuple[Array, Array, Array]:
    """Pool laws of nearly the same mean count, keeping the mean and variance of each pool."""
    trials, mean = details.sum(), chance @ details
    order = np.argsort(mean)
    chance, variance, weights = chance[order], variance[order], weights[order]
    mean = np.minimum(mean[order], trials)
    # A bin holds little weight, and is no wider than a binomial's scatter or its way to an end.
    scatters = 2 * np.sqrt(trials) * np.arcsin(np.sqrt(mean / trials))
    place = scatters * MOST_STEPS / max(np.ptp(scatters), MOST_STEPS)
    place += 3 * np.log((0.1 + mean) / (0.1 + trials - mean))
    place += MASS_BINS * (np.cumsum(weights) - weights / 2) / weights.sum()
    first = np.flatnonzero(np.diff(np.floor(place), prepend=-np.inf))
    mass = np.add.reduceat(weights, first)
    pooled = np.add.reduceat(chance * weights[:, None], first) / mass[:, None]
    offset = mean - np.repeat(pooled @ details, np.diff(first, append=mean.size))
    spread = np.add.reduceat((variance + offset**2) * weights, first) / mass
    return np.minimum(pooled, 1.0), spread, mass


def _window(
    chance: Array, variance: Array, details: Array, first: Array, width: int, smooth: bool
) -> Array:
    """The probabilities of ``width`` counts from ``first``, for each law."""
    angle = 2 * np.pi * np.arange(width // 2 + 1) / width
    # The modulus is at most exp(-variance (1 - cos)), so a wide count has few frequencies.
    angle = angle[variance.min() * (1 - np.cos(angle)) < 36]
    half = np.sin(angle / 2) ** 2
    mean, scatter = chance @ details, chance * (1 - chance)
    excess = (variance - scatter @ details)[:, None]
    if smooth:
        third, fourth = (
            (scatter * (1 - 2 * chance)) @ details,
            scatter * (1 - 6 * scatter) @ details,
        )
        size = np.outer(fourth, angle**4 / 24) - np.outer(variance, angle**2 / 2)
        phase = np.outer(mean, angle) - np.outer(third, angle**3 / 6)
    else:
        p = chance[:, None, :]
        shrink = np.maximum(-4 * scatter[:, None, :] * half[:, None], 1e-16 - 1)
        size = np.log1p(shrink) @ details / 2
        phase = np.arctan2(p * np.sin(angle)[:, None], 1 - 2 * p * half[:, None]) @ details
        # The missing variance is a second difference, one-sided where the count is near an end.
        side = (mean < 1).astype(float) - (mean > details.sum() - 1)
        turn = np.outer(side * (np.abs(excess[:, 0]) < 0.1), angle)
        size -= 2 * excess * half * np.cos(turn)
        phase -= 2 * excess * half * np.sin(turn)
    log_transform = size - 1j * (phase - np.outer(first, angle))
    if angle.size <= width // 2:
        return fft.irfft(np.exp(log_transform), width)
    # Leaving out a certain count of ``first`` keeps the digits of rare failures.
    pmf = fft.irfft(np.expm1(log_transform), width)
    pmf[:, 0] += 1
    return pmf
