"""Run the benchmarks. With no topic named, run them all and write docs/performance.md."""

import argparse
import importlib
import os
import pkgutil
import platform
import re
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from validation import benchmarks
from validation.pages import markdown_table, rewrite

HEADER = ("What", "fleetlife", "Against", "Outcome", "Target", "Met")
PACKAGES = ("numpy", "scipy", "pandas", "pymc", "nutpie", "surpyval", "reliability", "lifelines")


def machine() -> str:
    cpu = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    installed = []
    for name in PACKAGES:
        try:
            installed.append(f"{name} {version(name)}")
        except PackageNotFoundError:
            installed.append(f"no {name}")
    return (
        f"Measured on {os.cpu_count()} cores of {cpu[1] if cpu else platform.machine()}, with "
        f"Python {platform.python_version()}, {', '.join(installed)}."
    )


def main() -> None:
    found = pkgutil.iter_modules(benchmarks.__path__)
    topics = [module.name for module in found if module.name not in ("measure", "__main__")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topic", nargs="?", choices=topics)
    chosen = parser.parse_args().topic
    lines = []
    for topic in [chosen] if chosen else topics:
        for row in importlib.import_module(f"validation.benchmarks.{topic}").rows():
            met = "yes" if row.met else "**no**"
            lines.append([row.what, row.ours, row.against, row.outcome, row.target, met])
            print(" | ".join(lines[-1]), flush=True)
    if not chosen:
        rewrite("performance.md", f"{machine()}\n\n{markdown_table(HEADER, lines)}")


if __name__ == "__main__":
    main()
