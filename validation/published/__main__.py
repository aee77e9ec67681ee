"""Recompute every published number, write docs/validation.md, and fail if one has drifted."""

import argparse
import importlib
import pkgutil
import sys
import warnings

from fleetlife import FleetlifeWarning
from validation import published
from validation.pages import markdown_table, rewrite
from validation.published.row import Row

HEADER = ("Source", "Quantity", "Printed", "Ours", "Held to", "Why the print differs")


def cells(row: Row) -> list[str]:
    held = f"{row.expected:.6g} ± {100 * row.tolerance:.2g}%"
    return [row.source, row.quantity, row.printed, f"{row.ours:.6g}", held, row.reason]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--check", action="store_true", help="leave the page as it is")
    check = parser.parse_args().check
    warnings.simplefilter("ignore", FleetlifeWarning)
    sections, every = [], []
    for found in pkgutil.iter_modules(published.__path__):
        if found.name in ("row", "__main__"):
            continue
        module = importlib.import_module(f"validation.published.{found.name}")
        if rows := list(module.rows()):
            title = module.__doc__.splitlines()[0].rstrip(".")
            sections.append(f"## {title}\n\n{markdown_table(HEADER, map(cells, rows))}")
            every += rows
    drifted = [row for row in every if not row.holds]
    for row in drifted:
        print("DRIFTED:", " | ".join(cells(row)))
    explained = sum(bool(row.reason) for row in every)
    total = f"{len(every) - len(drifted)} of {len(every)} numbers hold; {explained} carry a reason."
    print(total)
    if not check and not drifted:
        rewrite("validation.md", "\n\n".join([total, *sections]))
    return bool(drifted)


sys.exit(main())
