"""One printed number beside ours."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    source: str  # such as "Handbook 5.2.3"
    quantity: str
    printed: str  # as it stands in the source; "" for a value that was only computed independently
    ours: float
    expected: float  # the printed value, or an independent one where the print is wrong
    tolerance: float  # relative to expected
    reason: str = ""  # why the print differs, where it does

    @property
    def holds(self) -> bool:
        return abs(self.ours - self.expected) <= self.tolerance * abs(self.expected)
