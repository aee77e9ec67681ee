"""Reading a file and fitting it, from 100,000 to 1,000,000 rows."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import fleetlife as fl
from validation.benchmarks.measure import Result, best_time, peak_megabytes

FEW, MANY = 100_000, 1_000_000
# Ten times the rows, with room for sorting and for the processor's cache.
LINEAR = 15


def life_table(rows: int) -> pd.DataFrame:
    """Nearly every age differs, so that neither the reader nor the fit can pool rows."""
    rng = np.random.default_rng(1)
    life, seen = 10_000 * rng.weibull(3, rows), rng.uniform(1000, 12_000, rows)
    status = np.where(life < seen, "failed", "suspended")
    return pd.DataFrame({"hours": np.minimum(life, seen).round(4), "status": status})


def inspection_log(rows: int) -> pd.DataFrame:
    """Four yearly looks at each side of each aircraft."""
    rng = np.random.default_rng(2)
    detail, look = np.divmod(np.arange(rows), 4)
    hours = rng.uniform(500, 3000, (rows // 4, 4)).cumsum(axis=1).ravel().round(1)
    cracked = hours > 10_000 * rng.weibull(3, rows // 4)[detail]
    return pd.DataFrame(
        {
            "tail": detail // 2,
            "position": np.array(["LH", "RH"])[detail % 2],
            "date": np.datetime64("2020-01-01") + 365 * look + detail % 300,
            "flight hours": hours,
            "finding": np.where(cracked, "crack", "no crack"),
        }
    )


def _seconds(path: Path, times: int = 1) -> float:
    def work() -> None:
        for _ in range(times):
            fl.fit(fl.Weibull(), fl.read(path)).b_life(0.10)

    return best_time(work) / times


def rows() -> Iterator[Result]:
    for kind, make in (("a life table", life_table), ("an inspection log", inspection_log)):
        with tempfile.TemporaryDirectory() as folder:
            small, large = Path(folder, "small.csv"), Path(folder, "large.csv")
            make(FEW).to_csv(small, index=False)
            make(MANY).to_csv(large, index=False)
            # Equal rows in each timing, or only the short one could catch a fast moment.
            few, many = _seconds(small, MANY // FEW), _seconds(large)
            data = f"fl.read({str(large)!r})"
            peak = peak_megabytes(f"import fleetlife as fl; fl.fit(fl.Weibull(), {data})")
        what = f"Read and fit {kind} of {MANY:,} rows"
        yield Result(
            f"{what}: time",
            f"{many:.1f} s",
            f"{FEW:,} rows: {few:.2f} s",
            f"{many / few:.1f} times",
            f"at most {LINEAR} times",
            many / few <= LINEAR,
        )
        yield Result(
            f"{what}: memory", f"{peak:.0f} MB", "", f"{peak:.0f} MB", "under 1 GB", peak < 1000
        )
