"""What becomes of a new detail that is never inspected.

Growth only moves a crack along its curve, so probability is carried on a grid over where the crack
starts and how fast it grows, with toughness summed out. Every figure is a sum of positive terms,
never a difference of numbers near 1, so a risk of 1e-14 is as accurate as one of 0.1.

A crack ends in one of two ways. An *overload* is smooth in time, and is computed in steps of many
flights. *Arrival* at the critical size copies every corner of the growth table, so it is computed
for each flight.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from fleetlife.physics.detail import NEAR
from fleetlife.physics.hazard import Hazard, pieces
from fleetlife.physics.laws import between
from fleetlife.physics.starts import Start
from fleetlife.physics.tables import Floats

Flights = NDArray[np.intp]

# Probabilities below this are dropped.
_NOTHING = 1e-60


@dataclass(frozen=True)
class Cracks:
    """Cells of a grid: the middle and width of each start, its growth rate and its probability."""

    start: Floats
    width: Floats
    rate: Floats
    mass: Floats

    @classmethod
    def joined(cls, parts: list["Cracks"]) -> "Cracks":
        return cls(
            *(np.concatenate(c) for c in zip(*(vars(p).values() for p in parts), strict=True))
        )

    def take(self, index: NDArray[np.intp] | NDArray[np.bool_] | slice) -> "Cracks":
        return Cracks(*(column[index] for column in vars(self).values()))

    def places(self, elapsed: int) -> Floats:
        return self.start + self.rate * elapsed


class Fates:
    """The fates of one start law.

    Attributes
    ----------
    steps : flights elapsed at the ends of the steps, from 0 to beyond the life
    cells : the grid for overloads
    overload : (step, cell) the chance of failing by overload in a step
    later : (step end, cell) the chance of an overload after it, or of outlasting all steps
    arrivals : cracks that reach the critical size unbroken, in order of ``arrival_flight``
    """

    def __init__(self, start: Start, hazard: Hazard, fineness: float) -> None:
        self.detail, self._start, self._hazard = start.detail, start, hazard
        rates, weights = start.rates(fineness)
        if start.point is not None:
            count = 4000 if rates.size == 1 else 300
        else:
            count = 160 if rates.size == 1 else 80
        self._step = int(np.ceil(self.detail.flights / (count * fineness)))
        self.steps = _steps(self.detail.flights, self._step, 0.15 / fineness)
        self.cells = self._cells(rates, weights, fineness)
        self._overloads(rates)
        self._arrivals(rates, weights)

    @property
    def work(self) -> tuple[int, int]:
        """The numbers stored, and those computed."""
        stored = self.overload.size + 2 * self.arrivals.mass.size
        return stored, self.overload.size * self._hazard.weights.size

    def _cells(self, rates: Floats, weights: Floats, fineness: float) -> Cracks:
        detail, start, horizon = self.detail, self._start, self.steps[-1]
        if start.point is not None:
            return Cracks(np.full(rates.size, start.point), np.zeros(rates.size), rates, weights)
        flaws, lives = start.quantiles(0.2 / fineness)
        sizes = detail.place_of(detail.sizes_in_logs(0.1 / fineness))
        contours = self._hazard.contours(0.3 / fineness)
        # Two cells pass any place in each step, so that a sudden failure cannot beat with the grid.
        even = np.arange(0, horizon + 1e-9, self._step / 2)
        closing = np.geomspace(0.25, 4 * self._step, int(25 * fineness))
        parts = []
        for rate, weight in zip(rates, weights, strict=True):
            reach = rate * horizon
            lattice = detail.last - rate * even
            waiting = detail.first - rate * lives
            extra = [flaws, waiting, sizes, sizes - reach, contours, contours - reach]
            extra += [detail.last - rate * closing]
            if start.initiation_life is not None:
                extra += [(before := detail.first - rate * even)[before < lattice[-1]]]
            finer = [_finer(places, lattice, rate * self._step / 2) for places in extra]
            atoms = np.concatenate([[detail.first, flaws[0]], waiting[:1]])
            edges = np.concatenate([lattice, *finer, atoms - NEAR / 2, atoms + NEAR / 2])
            lowest = detail.first - NEAR / 2 - (reach if start.initiation_life else 0)
            edges = np.unique(np.clip(edges, lowest, detail.last))
            below, above = start.split(edges, rate)
            # The first cell holds all that never cracks.
            mass = weight * np.append(below[0], between(below, above))
            middles = np.append(edges[0] - rate, (edges[1:] + edges[:-1]) / 2)
            cells = Cracks(
                middles, np.diff(edges, prepend=edges[0]), np.full(mass.size, rate), mass
            )
            parts.append(cells.take(mass > _NOTHING))
        return Cracks.joined(parts)

    def _overloads(self, rates: Floats) -> None:
        cells, hazard, last = self.cells, self._hazard, self.detail.last
        self.overload = np.zeros((self.steps.size - 1, cells.mass.size))
        unbroken = np.empty(cells.mass.size)
        for piece in pieces(cells.mass.size, self.steps.size * hazard.weights.size):
            start, rate = cells.start[piece], cells.rate[piece]
            # A flight is flown at the size reached by its end: the midpoint rule, half a flight on.
            places = start + rate * (self.steps[:, None] + 0.5)
            used = int((places < last).any(axis=1).sum()) + 1
            summed = hazard.summed(places[:used])
            summed /= rate[:, None]
            failing = -np.expm1(np.minimum(summed[:-1] - summed[1:], 0))
            surviving = np.exp(np.minimum(summed[0] - summed, 0))
            failing *= surviving[:-1]
            self.overload[: len(failing), piece] = failing @ hazard.weights
            unbroken[piece] = surviving[-1] @ hazard.weights
        short = (last - cells.start) / (cells.rate * self.steps[-1])
        outlasting = (short > 1).astype(float)
        if self._start.point is not None and rates.size > 1:
            # These cells are ranges of rate, and the horizon cuts one of them.
            with np.errstate(divide="ignore"):
                outlasting = np.clip(np.log(short) / np.log(rates[1] / rates[0]) + 0.5, 0, 1)
        self.later = np.vstack([self.overload, unbroken * outlasting])
        np.cumsum(self.later[::-1], axis=0, out=self.later[::-1])

    def _arrivals(self, rates: Floats, weights: Floats) -> None:
        detail, hazard, point = self.detail, self._hazard, self._start.point
        flights = np.arange(1, self.steps[-1] + 1)
        parts = []
        if point is not None and rates.size > 1 and point < detail.last:
            # Each flight of arrival is a range of rates.
            scores = np.log((detail.last - point) / flights) / detail.growth_scatter
            mass = between(
                special.ndtr(np.append(-np.inf, -scores)), special.ndtr(np.append(np.inf, scores))
            )
            rate, start = (detail.last - point) / (flights - 0.5), np.full(flights.size, point)
            parts.append(Cracks(start, 0 * start, rate, mass * hazard.survival(start, rate)))
        else:
            if point is not None:
                rates, weights = np.ones(1), np.ones(1)
            for r, weight in zip(rates, weights, strict=True):
                # A crack that reaches the critical size exactly at a flight's end fails on it.
                below, above = self._start.split(detail.last - r * (flights + 1e-6), r)
                mass = between(np.append(0, above), np.append(1, below))
                start = detail.last - r * (flights - 0.5)
                if point is not None:
                    start = np.full(flights.size, point)
                    unbroken = hazard.survival(start[:1], r)
                else:
                    logs = np.log(np.maximum(hazard.survival(hazard.places - r / 2, r), 1e-300))
                    unbroken = np.exp(np.interp(start + r / 2, hazard.places, logs))
                parts.append(
                    Cracks(start, 0 * start, np.full(flights.size, r), weight * mass * unbroken)
                )
        cracks = Cracks.joined(parts)
        order = np.arange(cracks.mass.size).reshape(len(parts), -1).T.ravel()
        order = order[cracks.mass[order] > _NOTHING]
        self.arrivals: Cracks = cracks.take(order)
        self.arrival_flight: Flights = order % flights.size + 1


def _steps(flights: int, step: int, growth: float) -> Flights:
    """Short steps first, while details that start weak fall away, and then even ones."""
    ends = [0]
    while (short := max(1, int(growth * ends[-1]))) < step and ends[-1] < flights:
        ends.append(ends[-1] + short)
    horizon = (max(flights, ends[-1]) // step + 3) * step
    return np.append(ends, np.arange((ends[-1] // step + 1) * step, horizon + 1, step))


def _finer(places: Floats, lattice: Floats, spacing: float) -> Floats:
    """Those places that lie outside the lattice, or closer together than its spacing."""
    places = np.unique(places)
    gaps = np.diff(places, prepend=-np.inf, append=np.inf)
    return places[(np.minimum(gaps[1:], gaps[:-1]) < 0.7 * spacing) | (places < lattice[-1])]
