"""Opening a source as a table: checking options, giving columns their roles, selecting rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fleetlife.data.cells import Cells, number, text_of
from fleetlife.data.columns import Mask
from fleetlife.data.dates import ORDERS
from fleetlife.data.files import Grid, load
from fleetlife.data.headers import Vocabulary, header
from fleetlife.data.layout import Heading, find_heading, merit_of, rows_without_data, same_name
from fleetlife.data.records import COVARIATE
from fleetlife.data.table import Table, listed
from fleetlife.data.words import State, finding
from fleetlife.errors import DataError, require_choice

_CHOICES = {
    "decimal": (".", ","),
    "date_order": ORDERS,
    "kind": ("lives", "log"),
    "one_means": ("failed", "sound"),
    "status": ("failed", "sound"),
}


def open_table(source: Any, vocabulary: Vocabulary, **given: Any) -> Table:
    """The rows of data under the roles of the vocabulary. Options that are None are left out."""
    options = _checked(given, vocabulary)
    outright = [*options.get("columns", {}).values(), *options.get("where", {})]
    outright = [str(name) for name in (*outright, *options.get("covariates", ())) if name]

    def knows(text: str) -> bool:
        return bool(header(text).role(vocabulary)) or any(_names(x, text) for x in outright)

    grid = load(
        source, lambda rows: merit_of(rows, knows), options.get("sheet"), options.get("encoding")
    )
    if not len(grid):
        raise DataError(f"{grid.name} is empty. It needs a header and at least one row of data.")
    if grid.headers is None:
        heading = find_heading(grid.head(), knows)
    else:
        heading = Heading(grid.headers, 0, 0, 0)
    rows = _data_rows(grid, heading, options.get("where", {}))
    table = Table(
        grid.name,
        grid.sha256,
        grid.sheet,
        grid.delimiter,
        options,
        rows + 1,
        np.zeros(rows.size, np.int16),
        grid.notes,
    )
    columns = [
        replace(cells.take(rows), headers=(" ".join(title.split()),))
        for cells, title in zip(grid.columns, heading.names, strict=True)
    ]
    columns = [cells for cells in columns if cells.headers[0] or not cells.empty().all()]
    _check_overflow(table, columns)
    _place(table, _roles(table, columns, vocabulary))
    return table


def _checked(given: Mapping[str, Any], vocabulary: Vocabulary) -> dict[str, Any]:
    options = {name: value for name, value in given.items() if value is not None}
    for name, choices in _CHOICES.items():
        if name in options:
            require_choice(f"value of {name}", options[name], choices)
    for name, example in (("columns", '{"age": "FH"}'), ("where", '{"sample": "A"}')):
        if not isinstance(options.get(name, {}), Mapping):
            raise DataError(f"The option {name} must be a mapping, such as {example}.")
        if name in options:
            options[name] = dict(options[name])
    for role in options.get("columns", {}):
        require_choice("role in columns", role, dict.fromkeys(x for x, _ in vocabulary.values()))
    if isinstance(options.get("covariates"), str):
        options["covariates"] = [options["covariates"]]
    return options


def _names(name: str, title: str) -> bool:
    """Whether a name given in an option is this header, with or without its unit."""
    return same_name(name, title) or same_name(name, title.partition("(")[0].partition("[")[0])


def _find(file: str, name: object, titles: Sequence[str]) -> list[int]:
    for match in (str.__eq__, same_name, _names):
        if found := [at for at, title in enumerate(titles) if match(str(name), title)]:
            return found
    require_choice(f"column of {file}", str(name), filter(None, titles))
    return []


def _data_rows(grid: Grid, heading: Heading, where: Mapping[str, Any]) -> Any:
    keep = np.arange(len(grid)) >= heading.stop
    for reason, rows in rows_without_data(grid, heading).items():
        keep &= ~rows
        if rows.any():
            grid.notes.append(f"Skipped {listed(np.flatnonzero(rows) + 1)}: {reason}.")
    if not keep.any():
        raise DataError(f"{grid.name} has no rows of data. Give at least one below the header.")
    for name, wanted in where.items():
        cells = grid.columns[_find(grid.name, name, heading.names)[0]]
        values = list(wanted) if isinstance(wanted, list | tuple | set) else [wanted]
        chosen = np.zeros(len(grid), bool)
        for value in values:
            if not (rows := keep & _equal(cells, str(value))).any():
                have = ", ".join(sorted(map(text_of, cells.take(keep).values))[:20])
                raise DataError(
                    f"{grid.name} has no row in which {name} is {value!r}. Set the option where "
                    f"to a value that it has: {have}."
                )
            chosen |= rows
        grid.notes.append(
            f"Kept the {chosen.sum():,} of {keep.sum():,} rows in which {name} is "
            f"{' or '.join(map(str, values))}."
        )
        keep = chosen
    return np.flatnonzero(keep)


def _equal(cells: Cells, wanted: str) -> Mask:
    value, word = number(wanted, "."), wanted.strip().casefold()
    return cells.map(lambda x: x.casefold() == word or value in (number(x, "."), number(x, ",")))


def _check_overflow(table: Table, columns: list[Cells]) -> None:
    """A cell beyond the header, in a file split at commas, may be the end of a split number."""
    named = [at for at, cells in enumerate(columns) if cells.headers[0]]
    if table.delimiter != "," or not named:
        return
    for cells in columns[named[-1] + 1 :]:
        table.columns["beyond"] = cells
        text = "this cell has no header. Head its column, or put a number with a comma in quotes"
        table.fault(~cells.empty() & ~table.bad, "beyond", text)
        del table.columns["beyond"]


def _roles(table: Table, columns: list[Cells], vocabulary: Vocabulary) -> dict[str, list[Cells]]:
    titles = [cells.headers[0] for cells in columns]
    named = dict(table.options.get("columns", {}))
    named |= {COVARIATE + name: name for name in table.options.get("covariates", ())}
    roles = {role: _find(table.name, name, titles) for role, name in named.items() if name}
    claimed = {at for found in roles.values() for at in found}
    offers: dict[str, list[tuple[int, int]]] = {}
    for at, title in enumerate(titles):
        offer = header(title).role(vocabulary) if title and at not in claimed else None
        if offer and offer[0] not in named:
            offers.setdefault(offer[0], []).append((offer[1], at))
    for role, offered in offers.items():
        roles[role] = [at for rank, at in offered if rank == min(offered)[0]]
    # Left and right with no ages beside them are the ends of intervals, not sides.
    if [x.casefold() for x in titles if header(x).side] == ["left", "right"] and "age" not in roles:
        ends = [at for at, title in enumerate(titles) if header(title).side]
        roles = {role: [at for at in found if at not in ends] for role, found in roles.items()}
        roles = {"lower": ends[:1], "upper": ends[1:]} | {k: v for k, v in roles.items() if v}
    # A lone column is the ages, whatever it is called.
    spare = [at for at in range(len(columns)) if at not in claimed]
    spare = [
        at for at in spare if not any(_names(x, titles[at]) for x in table.options.get("where", {}))
    ]
    timed = {"age", "lower", "upper", "failed", "sound"} & {*roles}
    if (
        "cracked" in vocabulary
        and len(spare) == 1
        and not timed
        and (len(columns) == 1 or not any(spare[0] in found for found in roles.values()))
    ):
        roles = {role: found for role, found in roles.items() if spare[0] not in found}
        roles["age"] = spare
    used = {at for found in roles.values() for at in found}
    table.unused = [title for at, title in enumerate(titles) if at not in used]
    table.unused_statuses = [
        titles[at] for at in spare if at not in used and _status_like(columns[at])
    ]
    return {role: [columns[at] for at in found] for role, found in roles.items()}


def _status_like(cells: Cells) -> bool:
    """Whether a column that was not recognised may say which units failed."""
    states = {finding(text_of(value))[0] for value in cells.values[:1000]} - {
        State.BLANK,
        State.DASH,
    }
    worded = states & {State.SOUND, State.CLEAR}
    return bool(worded) or (bool(states) and State.UNKNOWN not in states)


def _place(table: Table, roles: dict[str, list[Cells]]) -> None:
    """Put the columns in the table, stacking blocks that stand side by side."""

    def name(cells: Cells) -> tuple[str, str | None]:
        title = header(cells.headers[0])
        return title.core, title.unit

    # Several columns may name one position between them: side, station and hole.
    places = roles.pop("position", [])
    for more, key in enumerate(sorted({name(cells)[0] for cells in places})):
        roles["position" + "+" * more] = [cells for cells in places if name(cells)[0] == key]
    for role, found in list(roles.items()):
        if len({name(cells) for cells in found}) > 1:
            titles = " and ".join(repr(x) for x in dict.fromkeys(x.headers[0] for x in found))
            if role not in ("group", "method"):
                raise table.refusal(
                    f"{titles} could each be the {role}. Choose with the option columns, as "
                    f"{role}={found[0].headers[0]}."
                )
            table.unused += [cells.headers[0] for cells in roles.pop(role)]
    blocks = max(map(len, roles.values()), default=1)
    repeated = {role: found for role, found in roles.items() if len(found) > 1}
    sides = {tuple(header(x.headers[0]).side for x in found) for found in repeated.values()}
    sided = len(sides) == 1 and None not in min(sides) and len(set(min(sides))) == blocks
    whole = "age" in repeated or "position" in repeated or sided
    if any(len(found) < blocks or not whole for found in repeated.values()) or len(sides) > 1:
        titles = ", ".join(repr(found[0].headers[0]) for found in repeated.values())
        raise table.refusal(
            f"the columns {titles} repeat, but not as like blocks side by side. Give each column "
            "its own name."
        )
    if blocks == 1:
        table.columns = {role: found[0] for role, found in roles.items()}
        return
    rows = len(table)
    if sided:
        role = "position" + "+" * sum(role.startswith("position") for role in roles)
        roles[role] = [Cells.filled(side or "", rows) for side in min(sides)]
    table.columns = {x: Cells.joined(found * (blocks // len(found))) for x, found in roles.items()}
    table.rows, table.bad = np.tile(table.rows, blocks), np.tile(table.bad, blocks)
    table.block = np.repeat(np.arange(blocks, dtype=np.int16), rows)
    table.keep(np.argsort(table.rows, kind="stable"))
    table.notes.append(f"Read as {blocks} blocks side by side.")
    if "age" in repeated:
        own = [table[role] for role in repeated if not role.startswith("position")]
        unfilled = np.all([cells.blank() | cells.map(_stray) for cells in own], axis=0)
        table.skip(unfilled, "a block with no entry")


def _stray(text: str) -> bool:
    """A scanned dash comes out as all sorts of marks."""
    return len(text) == 1 and not (text.isascii() and text.isalnum())
