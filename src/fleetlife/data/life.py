"""One kind of record: a life in ``(lower, upper]``, with a count and an entry age."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from fleetlife.data.columns import Labels, Mask, labels, numbers, refuse_bad_rows
from fleetlife.families.ops import Array

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, init=False, eq=False, repr=False)
class LifeData:
    """Lives, each known to lie in ``(lower, upper]``.

    Parameters
    ----------
    lower, upper : array_like
        Equal for an exact failure. ``upper=inf`` is a survivor, and ``lower=0`` a unit found
        cracked at its first look.
    count : array_like, optional
        How many units each row stands for.
    entry : array_like, optional
        The age at which a unit came under watch, where one that failed sooner would never have
        been recorded.
    unit, group, tail : array_like, optional
        The name of each detail (by which an update knows it), its group and its aircraft.
    size : array_like, optional
        The size of the crack found; NaN where there was none or it was not measured.
    covariates : mapping of str to array_like, optional
        Numbers that describe each row, such as log stress.
    age_unit : str, optional
        What ages are counted in, such as "flight hours". It labels results and converts nothing.

    Examples
    --------
    >>> LifeData(lower=[900, 0, 1000], upper=[900, 1200, np.inf], count=[1, 1, 8])
    LifeData: 10 units: 1 failed at a known age, 1 found cracked at the first look, 8 sound
    """

    lower: Array
    upper: Array
    count: Array
    entry: Array
    unit: Labels | None
    group: Labels | None
    tail: Labels | None
    size: Array | None
    covariates: Mapping[str, Array]
    age_unit: str | None

    def __init__(
        self,
        lower: ArrayLike,
        upper: ArrayLike,
        count: ArrayLike | None = None,
        entry: ArrayLike | None = None,
        unit: Any = None,
        group: Any = None,
        *,
        tail: Any = None,
        size: ArrayLike | None = None,
        covariates: Mapping[str, ArrayLike] | None = None,
        age_unit: str | None = None,
    ) -> None:
        low = numbers("lower", lower)
        rows = low.size
        high = numbers("upper", upper, rows)
        start = numbers("entry", 0 if entry is None else entry, rows)
        counts = numbers("count", 1 if count is None else count, rows)
        # A unit found cracked at its first look was at least sound when it entered.
        low = numbers("lower", np.where((low == 0) & (start > 0) & (start < high), start, low))
        _check(low, high, counts, start)
        described = {name: numbers(name, x, rows) for name, x in (covariates or {}).items()}
        self.__dict__.update(
            lower=low,
            upper=high,
            count=counts,
            entry=start,
            unit=labels("unit", unit, rows),
            group=labels("group", group, rows),
            tail=labels("tail", tail, rows),
            size=None if size is None else numbers("size", size, rows),
            covariates=described,
            age_unit=age_unit,
        )

    @classmethod
    def from_times(cls, failures: ArrayLike = (), survivors: ArrayLike = ()) -> "LifeData":
        """Exact failure ages, and the ages of units that are still sound.

        Examples
        --------
        >>> LifeData.from_times(failures=[1.9, 2.5], survivors=[5])
        LifeData: 3 units: 2 failed at a known age, 1 sound
        """
        failed, sound = numbers("failures", failures), numbers("survivors", survivors)
        return cls(np.r_[failed, sound], np.r_[failed, np.full(sound.size, np.inf)])

    @property
    def units(self) -> int:
        """How many units there are, counts included."""
        return int(self.count.sum())

    @property
    def failures(self) -> int:
        """How many units have failed or been found cracked."""
        return int(self.count[~self._sound].sum())

    @property
    def survivors(self) -> int:
        """How many units were sound when last seen."""
        return int(self.count[self._sound].sum())

    def to_frame(self) -> "pd.DataFrame":
        """The records as a table, with the columns that are in use."""
        import pandas as pd

        return pd.DataFrame({**self._columns(), **self.covariates})

    @property
    def _sound(self) -> Mask:
        return np.isinf(self.upper)

    @property
    def _exact(self) -> Mask:
        return self.lower == self.upper

    @property
    def _stopped_at_failure(self) -> bool:
        """Complete or Type II: exact failures, no late entry, any survivors at the last failure."""
        used = (self.count > 0) & ~(self._sound & (self.lower == self.entry))
        exact, sound = self._exact & used, self._sound & used
        if not exact.any() or (used & ~exact & ~sound).any() or (self.entry[used] > 0).any():
            return False
        return bool(np.allclose(self.lower[sound], self.lower[exact].max(), rtol=1e-12, atol=0))

    def _clean_looks(self) -> list[Array]:
        """For each row, the ages at which it was inspected and no crack was seen."""
        looked = ~self._exact & (self.lower > self.entry)
        return [self.lower[row : row + int(seen)] for row, seen in enumerate(looked)]

    def _columns(self) -> dict[str, Any]:
        names = ("lower", "upper", "count", "entry", "unit", "group", "tail", "size")
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def _take(self, rows: Any) -> "LifeData":
        """The rows picked by a mask or by their positions."""
        return LifeData(
            **{name: column[rows] for name, column in self._columns().items()},
            covariates={name: column[rows] for name, column in self.covariates.items()},
            age_unit=self.age_unit,
        )

    def __len__(self) -> int:
        return self.lower.size

    def __str__(self) -> str:
        found = ~self._sound & ~self._exact
        kinds = {
            "failed at a known age": self._exact,
            "found cracked between two looks": found & (self.lower > 0),
            "found cracked at the first look": found & (self.lower == 0),
            "sound": self._sound,
        }
        counted = {text: int(self.count[rows].sum()) for text, rows in kinds.items()}
        parts = ", ".join(f"{n:,} {text}" for text, n in counted.items() if n)
        late = int(self.count[self.entry > 0].sum())
        head = f"{self.units:,} unit{'' if self.units == 1 else 's'}"
        return head + (f": {parts}" if parts else "") + (f"; {late:,} entered late" if late else "")

    def __repr__(self) -> str:
        return f"LifeData: {self}"


def _check(lower: Array, upper: Array, count: Array, entry: Array) -> None:
    whole = np.isfinite(count) & (count >= 0) & (count == np.floor(count))
    refuse_bad_rows(
        "life data",
        [
            (~np.isfinite(lower), lower, "the age is {}. Fill it in, or take the row out."),
            (
                np.isnan(upper) & np.isfinite(lower),
                upper,
                "upper is {}. Give the age of the failure or finding, or inf for a survivor.",
            ),
            (lower < 0, lower, "the age {} is negative. Ages count from 0."),
            (lower > upper, lower, "lower ({}) is above upper. Check whether they are swapped."),
            (
                (lower == 0) & (upper == 0),
                upper,
                "a failure at age {} has no life to fit. Give its true age, or lower=0 and the "
                "age at which it was found as upper.",
            ),
            (~whole, count, "the count is {}. It must be a whole number, 0 or more."),
            (~(entry >= 0), entry, "the entry age is {}. Use 0 for a unit watched from new."),
            (
                (entry > lower) & (lower >= 0),
                entry,
                "the entry age {} is later than the age recorded. A unit must be sound at entry.",
            ),
        ],
    )
