"""What a page is made of. All text here is plain: only the templates make markup.

A block is shown by the template in ``templates/blocks`` that has its class's name in lower case.
"""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import pandas as pd


@dataclass(frozen=True)
class Text:
    text: str
    style: str = ""  # "note" for small print, "finding" for the point of a section


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Bullets:
    items: list[str]
    style: str = ""


@dataclass(frozen=True)
class Facts:
    """Named lines. They are shown as typed if ``verbatim``, as a checksum must be."""

    items: list[tuple[str, list[str]]]
    verbatim: bool = False


@dataclass(frozen=True)
class Table:
    name: str  # of the table in the JSON
    caption: str
    headings: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    note: str = ""


@dataclass(frozen=True)
class Figure:
    svg: str  # made by matplotlib, which escapes the labels
    title: str
    caption: str


@dataclass(frozen=True)
class Figures:
    """Side by side where there is room. One alone has its caption beside it."""

    figures: list[Figure]


@dataclass(frozen=True)
class Fold:
    """Detail that the screen shows on request."""

    title: str
    blocks: list["Block"]
    printed: bool = True


Block: TypeAlias = Text | Heading | Bullets | Facts | Table | Figures | Fold


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block]


@dataclass(frozen=True)
class Tile:
    label: str
    value: str
    note: str = ""
    tone: str = ""  # a risk class, or "urgent"


@dataclass(frozen=True)
class Answer:
    """The first screen."""

    lead: list[str]
    tiles: list[Tile] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    more: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Page:
    kind: str  # such as "Fleet risk report"
    title: str
    description: str
    answer: Answer
    sections: list[Section]
    provenance: list[Block]  # what is needed to repeat the work, beside the versions
    summary: dict[str, Any]  # embedded as JSON
    tables: dict[str, pd.DataFrame]  # offered as CSV, by file name
    labels: dict[str, str] = field(default_factory=dict)  # of those, where words will not do
