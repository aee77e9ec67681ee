"""From a file or DataFrame to a grid of cells: encodings, delimiters, workbooks and limits."""

import codecs
import csv
import hashlib
import io
import os
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from fleetlife.data.cells import Cells
from fleetlife.errors import DataError, require_choice

MOST_ROWS = 5_000_000
MOST_COLUMNS = 500
MOST_CELLS = 50_000_000
MOST_BYTES = 300_000_000
MOST_UNPACKED_BYTES = 500_000_000
HEAD = 60  # the header must be among so many rows

Rows: TypeAlias = list[list[str]]
# How much the first rows look like the table sought: (names recognised, a tie-breaker).
Judge: TypeAlias = Callable[[Rows], tuple[int, float]]

_WHOLE_LINE = "\x1f"
_SPACES = {"wide": r"\s{2,}", "narrow": r"\s+"}
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


@dataclass
class Grid:
    """All the cells of a sheet, titles and headers included."""

    name: str
    columns: list[Cells]
    sha256: str = ""
    sheet: str = ""
    delimiter: str = ""
    headers: list[str] | None = None  # known beforehand only for a DataFrame
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return self.columns[0].codes.size if self.columns else 0

    def head(self) -> Rows:
        return [[cells.text(row) for cells in self.columns] for row in range(min(HEAD, len(self)))]


def load(source: Any, judge: Judge, sheet: str | int | None, encoding: str | None) -> Grid:
    if isinstance(source, pd.DataFrame | pd.Series):
        return _frame(pd.DataFrame(source))
    name, content = _content(source)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        grid = _workbook(name, content, judge, sheet)
    elif sheet is not None:
        raise DataError(f"{name} is a text file and has no sheets. Leave out the option sheet.")
    else:
        grid = _text(name, content, judge, encoding)
    grid.sha256 = hashlib.sha256(content).hexdigest()
    return grid


def _require_within(name: str, amount: int, limit: int, what: str) -> None:
    if amount > limit:
        raise DataError(
            f"{name} is past the limit of {limit:,} {what}. Split it, leave out what is not "
            "needed, or give like rows once with a count."
        )


def _frame(frame: pd.DataFrame) -> Grid:
    _require_within("The DataFrame", len(frame), MOST_ROWS, "rows")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    headers = [" ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in frame.columns]
    # pandas renames a second "Hours" to "Hours.1", and an empty header to "Unnamed: 3".
    firsts = [re.sub(r"\.\d+$", "", text) for text in headers]
    headers = [x if x in headers else text for x, text in zip(firsts, headers, strict=True)]
    headers = [re.sub(r"Unnamed: \w+", "", text).strip() for text in headers]
    try:
        columns = [Cells.of(column) for _, column in frame.items()]
    except TypeError:
        raise DataError(
            "The DataFrame has lists or the like in its cells. Give one value a cell."
        ) from None
    return Grid("DataFrame", columns, headers=headers)


def _content(source: Any) -> tuple[str, bytes]:
    if hasattr(source, "read"):
        name, content = Path(str(getattr(source, "name", "text"))).name, source.read(MOST_BYTES + 1)
        content = content.encode() if isinstance(content, str) else content
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        name = path.name
        try:
            _require_within(name, path.stat().st_size, MOST_BYTES, "bytes")
            with path.open("rb") as file:
                content = file.read(MOST_BYTES + 1)
        except OSError as error:
            raise DataError(f"Cannot read {source}: {error.strerror}. Check the path.") from None
    else:
        raise DataError(
            f"Cannot read a {type(source).__name__}. Give the path of a file or a DataFrame; "
            "for lists of ages there is LifeData.from_times."
        )
    _require_within(name, len(content), MOST_BYTES, "bytes")
    return name, content


def _encoding(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    start = content[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        content.decode()
    except UnicodeDecodeError:
        # Statistics mislead on a few accents among digits, so they judge only other scripts.
        if re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content):
            from charset_normalizer import from_bytes

            if best := from_bytes(content[:200_000].rpartition(b"\n")[0] or content).best():
                return best.encoding
        return "cp1252"
    return "utf-8"


def _text(name: str, content: bytes, judge: Judge, given: str | None) -> Grid:
    encoding = given or _encoding(content)
    try:
        text = content.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise DataError(
            f"{name} cannot be read as {encoding} text ({error}). Save it as CSV in UTF-8, or "
            'set the option encoding, such as "cp1250".'
        ) from None
    if "\0" in text or text.lstrip()[:5].lower() in ("%pdf-", "<html", "<?xml", "<!doc"):
        raise DataError(f"{name} is not a table. Save it as CSV, TSV, xlsx, xls or ods.")
    _require_within(name, max(text.count("\n"), text.count("\r")), MOST_ROWS + HEAD, "rows")
    declared = re.match(r"\ufeff?\"?sep=(.)", text)
    del text

    def rows(delimiter: str, strict: bool) -> Iterator[list[str]]:
        lines = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
        if delimiter in _SPACES:
            return (re.split(_SPACES[delimiter], line.strip()) for line in lines)
        return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict)

    def merit(delimiter: str) -> tuple[int, float]:
        head = islice(rows(delimiter, False), HEAD)
        return judge([[cell.strip() for cell in row] for row in head])

    try:
        delimiter = declared[1] if declared else max([_WHOLE_LINE, *"\t;,|"], key=merit)
        if delimiter == _WHOLE_LINE and not merit(delimiter)[0]:
            spaced = max(_SPACES, key=merit)
            delimiter = spaced if merit(spaced)[0] > 1 else delimiter
        # Strictly, since an unclosed quotation mark would swallow the rows after it.
        grid = Grid(name, _columns(name, rows(delimiter, True)), delimiter=delimiter)
    except csv.Error as error:
        raise DataError(
            f"{name} has a quotation mark that is not closed at the end of its cell{_place(rows, locals().get('delimiter', ','))} "
            f"({error}). Close it or take it out."
        ) from None
    if not given and not encoding.startswith("utf"):
        grid.notes.append(f"Read as {encoding} text; if names look wrong, set the option encoding.")
    return grid


def _place(rows: Callable[[str, bool], Iterator[list[str]]], delimiter: str) -> str:
    good = 0
    try:
        for _ in rows(delimiter, True):
            good += 1
    except csv.Error:
        return f", in row {good + 1}"
    return ""


def _columns(name: str, rows: Iterable[Sequence[Any]]) -> list[Cells]:
    """Rows are taken a few at a time, so that only distinct values stay in memory."""
    rows = iter(rows)
    columns: list[list[Cells]] = []
    done = 0
    while chunk := list(islice(rows, 20_000)):
        width = max(len(columns), *map(len, chunk))
        _require_within(name, width, MOST_COLUMNS, "columns")
        _require_within(name, (done + len(chunk)) * width, MOST_CELLS, "cells")
        columns += [[Cells.filled("", done)] for _ in range(width - len(columns))]
        for parts, cells in zip_longest(columns, zip_longest(*chunk, fillvalue="")):
            parts.append(
                Cells.of(np.array(cells, object)) if cells else Cells.filled("", len(chunk))
            )
        done += len(chunk)
    return [Cells.joined(parts) for parts in columns]


def _workbook(name: str, content: bytes, judge: Judge, sheet: str | int | None) -> Grid:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        if content.startswith(b"PK"):
            _check_unpacked(name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [x.name for x in book.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
        if sheet is not None:
            numbered = {str(number): title for number, title in enumerate(names, 1)}
            title = str(sheet) if str(sheet) in names else numbered.get(str(sheet), str(sheet))
            require_choice(f"sheet of {name}", title, names)
        grids = []
        for each in names if sheet is None else [title]:
            cells = book.get_sheet_by_name(each)
            _require_within(name, cells.total_height * cells.total_width, MOST_CELLS, "cells")
            rows = cells.to_python(skip_empty_area=False)
            grids.append(Grid(name, _columns(name, rows), sheet=each))
    except (CalamineError, zipfile.BadZipFile) as error:
        raise DataError(
            f"{name} cannot be opened as a workbook ({error}). If it is damaged or has a "
            "password, save it again as xlsx or CSV."
        ) from None
    filled = [grid for grid in grids if len(grid)]
    tables = [grid for grid in filled if judge(grid.head())[0]] or filled
    if len(tables) > 1:
        listed = ", ".join(repr(grid.sheet) for grid in tables)
        raise DataError(
            f"{name} has tables on several sheets. Set the option sheet to one of {listed}."
        )
    grid = tables[0] if tables else Grid(name, [])
    if len(names) > 1:
        grid.notes.append(f"Sheet {grid.sheet!r} was read, of {len(names)}.")
    return grid


def _check_unpacked(name: str, content: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parts = archive.infolist()
        size = sum(part.file_size for part in parts)
        _require_within(name, size, MOST_UNPACKED_BYTES, "bytes unpacked")
        # A sheet is loaded as a full rectangle, so one stray value far away would fill the memory.
        for part in parts:
            if part.filename.startswith("xl/worksheets/") and part.filename.endswith(".xml"):
                far = re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>]*(?<!/)>', archive.read(part))
                widest = max(set(far), key=lambda letters: (len(letters), letters), default=b"")
                width = sum((x - ord("A") + 1) * 26**at for at, x in enumerate(widest[::-1]))
                _require_within(name, width, MOST_COLUMNS, "columns")
