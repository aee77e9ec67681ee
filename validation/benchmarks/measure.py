"""Timing, peak memory, and one line of the table."""

import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    what: str
    ours: str  # with its unit
    against: str  # the peer or baseline, with its figure
    outcome: str  # the ratio or figure that the target is about
    target: str
    met: bool


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest wall time of several runs, in seconds: the one least disturbed."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def peak_megabytes(program: str) -> float:
    """Peak resident memory of a fresh interpreter that runs the program (Linux)."""
    report = "\nprint([l.split()[1] for l in open('/proc/self/status') if 'VmHWM' in l][0])"
    done = subprocess.run(
        [sys.executable, "-c", program + report], check=True, capture_output=True, text=True
    )
    return int(done.stdout.split()[-1]) / 1024
