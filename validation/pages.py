"""Writing the generated part of a page of the manual."""

from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"
MARK = "<!-- What follows is generated. -->"


def markdown_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(
        "| " + " | ".join(x.replace("|", "\\|") for x in line) + " |" for line in lines
    )


def rewrite(page: str, generated: str) -> None:
    """Replace all that follows the mark."""
    file = DOCS / page
    kept = file.read_text("utf-8").split(MARK)[0]
    file.write_text(f"{kept}{MARK}\n\n{generated}\n", "utf-8")
