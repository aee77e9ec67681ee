"""Joining new records to old ones so that no unit counts twice."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fleetlife.data.columns import Mask
from fleetlife.data.headers import same_unit
from fleetlife.data.history import Conflict, History, describe, identify, name_key
from fleetlife.data.life import LifeData
from fleetlife.data.looks import Index, Looks
from fleetlife.data.records import LOOK, Records
from fleetlife.data.sources import Source
from fleetlife.data.table import MOST_FAULTS
from fleetlife.errors import DataError
from fleetlife.wording import plural

_LIFE = ("lower", "upper", "count", "entry")
_CONTENT = (*_LIFE, "unit", "tail", "group", "method", "size", "date", "kind", "renewed")
_PLACE = ("source", "row", "block")


def merge(old: LifeData, new: LifeData, *, correct: bool = False) -> LifeData:
    """All the records of both. With `correct`, old records give way to new ones that conflict.

    If either was read with ``found="exact"``, so is the result: that is never a default, so it is
    the user's choice for the analysis.
    """
    _require_alike(old, new)
    before, after = old._as_records(), new._as_records()
    records = Records.joined([before, after])
    is_new = np.arange(len(records)) >= len(before)
    shared = _shared(records, is_new)
    keep = ~(shared & is_new)
    seen_before = int((_repeats(records, is_new) | ~keep).sum())
    modes = {old._found, new._found}
    found = "exact" if "exact" in modes else "interval" if "interval" in modes else None
    sources = tuple(dict.fromkeys(one.read_as(found) for one in old._sources + new._sources))
    while True:
        records, is_new, shared = records.take(keep), is_new[keep], shared[keep]
        history = History(records)
        conflicts = [*history.conflicts(), *_disagreements(history, is_new, shared)]
        conflicts = [conflict for conflict in conflicts if conflict.these.size]
        if not conflicts:
            break
        mended = _corrected(records, conflicts, ~is_new & ~shared) if correct else None
        if mended is None:
            raise _refusal(records, conflicts, is_new, sources, correct)
        records, keep = mended
    age_unit = max(old.age_unit or "", new.age_unit or "", key=lambda unit: (len(unit), unit))
    return history.to_data(found, age_unit or None, sources)._replacing(_seen_before=seen_before)


def _require_alike(old: LifeData, new: LifeData) -> None:
    if not same_unit(old.age_unit, new.age_unit):
        raise DataError(
            f"The earlier ages are in {old.age_unit} and the new ones in {new.age_unit}. Convert "
            "the new ones or, if the two are the same, read them with the option age_unit."
        )
    lengths = sorted({x.size_unit for x in old._sources + new._sources if x.size_unit})
    if len(lengths) > 1:
        raise DataError(f"Crack sizes are in {' and '.join(lengths)}. Convert the new ones.")
    for one, other in ((old, new), (new, old)):
        if unplaced := sorted(_tails(one, placed=False) & _tails(other, placed=True)):
            raise DataError(
                f"Aircraft {unplaced[0].lstrip('0')} has records with a position and records with "
                "none, so one detail could count twice. Give every record its position."
            )
        if twins := _numbered_in_groups(one, other):
            raise DataError(
                f"{twins[0]!r} is named with its group in one sheet, where the numbers repeat, and "
                "without it in the other, so it would count twice. Give each unit a name that no "
                "other group uses, and fit again."
            )
    if len(old) and len(new) and set(old.covariates) != set(new.covariates):
        raise DataError(
            f"The earlier records have the covariates {sorted(old.covariates)} and the new ones "
            f"{sorted(new.covariates)}. Read both with the same option covariates."
        )


def _numbered_in_groups(one: LifeData, other: LifeData) -> list[str]:
    """Units of the other that are called by the group and the name of a unit of the one."""
    if one.unit is None or one.group is None or other.unit is None or one.tail is not None:
        return []
    given = (one.unit != "") & (one.group != "")
    return sorted(set(one.group[given] + " " + one.unit[given]) & set(other.unit) - set(one.unit))


def _tails(data: LifeData, *, placed: bool) -> set[str]:
    """The aircraft whose details are named by more than the tail, or by the tail alone."""
    records = data._as_records()
    tails = records["tail"][
        (records["unit"] != "")
        & (records["tail"] != "")
        & ((records["unit"] != records["tail"]) == placed)
    ]
    return {name_key(tail) for tail in pd.unique(tails)}


def _classes(records: Records, names: Sequence[str]) -> Index:
    """A number for each record, the same where all these columns are."""
    number = np.zeros(len(records), np.intp)
    for name in names:
        if name in records:
            column = identify(records[name])[0] if name in ("unit", "tail") else records[name]
            codes, values = pd.factorize(column, use_na_sentinel=False)
            number = pd.factorize(number * len(values) + codes)[0]
    return number


def _shared(records: Records, is_new: Mask) -> Mask:
    """Records that both sides hold. One with no name is known only by its place in a file."""
    named = records["unit"] != ""
    content = [*_CONTENT, *records.covariates]
    number = _classes(records, content)
    if not named.all():
        number = np.where(named, number, len(records) + _classes(records, [*content, *_PLACE]))
    both = np.isin(number, number[is_new]) & np.isin(number, number[~is_new])
    return both & (named | (records["source"] != ""))


def _repeats(records: Records, is_new: Mask) -> Mask:
    """New records of a finding that is already known, though perhaps with a date added."""
    number = _classes(records, ["unit", "lower", "upper", "renewed", "size"])
    return is_new & (records["unit"] != "") & np.isin(number, number[~is_new])


def _pairs(number: Index, these: Mask, those: Mask) -> tuple[Index, Index]:
    """Each of these that has the number of one of those, and the first such one."""
    partner = np.full(number.max(initial=0) + 1, -1)
    partner[number[those][::-1]] = np.flatnonzero(those)[::-1]
    paired = np.flatnonzero(these & (partner[number] >= 0))
    return paired, partner[number[paired]]


def _disagreements(history: History, is_new: Mask, shared: Mask) -> Iterator[Conflict]:
    """Two accounts of one event. Within one file, the same rows would be two events."""
    records, age = history.records, history.age
    fresh, stale = is_new, ~is_new & ~shared
    size, date = records["size"], records["date"]
    loose = (records["unit"] == "") & (records["source"] != "")
    these, those = _pairs(_classes(records, _PLACE), fresh & loose, stale & loose)
    yield Conflict(these, those, "age", "was read with other options as {other}")

    # Counts on an aircraft name no details, so a second count would be added to the first.
    looked = (records["kind"] == LOOK) & (records["tail"] != "")
    if (counted := looked & (records["unit"] == "")).any():
        aircraft = _classes(records, ["tail"])
        text = "would count twice, since rows of counts name no details: see also {other}"
        for new, old in ((counted, looked), (looked & ~counted, counted)):
            these, those = _pairs(aircraft, fresh & new, ~is_new & old)
            yield Conflict(these, those, "age", text)

    visits = Records({"lower": age, "detail": history.detail, "date": date})
    dated = ~np.isnat(date)
    these, those = _pairs(_classes(visits, ["detail", "date"]), fresh & dated, stale & dated)
    differ = age[these] != age[those]
    yield Conflict(these[differ], those[differ], "age", "has another age that day: {other}")

    sized = np.isfinite(size)
    these, those = _pairs(_classes(visits, ["detail", "lower"]), fresh & sized, stale & sized)
    differ = size[these] != size[those]
    yield Conflict(these[differ], those[differ], "size", "has another crack size than at {other}")

    # A crack may be seen again, but only a later date or a larger size shows that it was.
    first_new = history.first_of(history.cracked & (is_new | shared))
    first_old = history.first_of(history.cracked & ~is_new)
    both = (first_new >= 0) & (first_old >= 0)
    these, those = first_new[both], first_old[both]
    later = np.sign(age[these] - age[those])
    followed = (dated[these] & dated[those]) | (np.sign(size[these] - size[those]) == later)
    differ = (later != 0) & ~followed & fresh[these] & stale[those]
    differ &= (records["lower"] != records["upper"])[these] | (records["lower"] != age)[those]
    text = (
        "was also first found cracked at {other}. If it is one crack seen twice, give both "
        "dates or sizes, or both rows in one file"
    )
    yield Conflict(these[differ], those[differ], "age", text)


def _corrected(
    records: Records, conflicts: list[Conflict], stale: Mask
) -> tuple[Records, Mask] | None:
    """Amend the old records in each conflict, or mark them to go. None if none is to blame."""
    keep, amended = np.ones(len(records), bool), False
    for conflict in conflicts:
        for one, other in ((conflict.these, conflict.those), (conflict.those, conflict.these)):
            wrong = stale[one] & ~stale[other]
            if conflict.column in ("age", "status", "size"):
                keep[one[wrong]] = False
            elif wrong.any():  # a wrong group is no reason to lose the look
                column = records[conflict.column].copy()
                life = History(records).life
                these, those = _pairs(life, stale, np.isin(np.arange(len(records)), other[wrong]))
                column[these] = column[those]
                records, amended = records.replacing(**{conflict.column: column}), True
    return (records, keep) if amended or not keep.all() else None


def _refusal(
    records: Records,
    conflicts: list[Conflict],
    is_new: Mask,
    sources: tuple[Source, ...],
    correct: bool,
) -> DataError:
    files = {source.key: source.name for source in sources}

    def cited(at: int) -> str:
        side = "new" if is_new[at] else "earlier"
        row = records["row"][at]
        place = f"{files.get(records['source'][at], 'data')} row {row}" if row else "records"
        return f"{describe(records, at)} ({side} {place})"

    lines = [
        f"{records['unit'][this] or records['tail'][this] or 'A unit'} at {cited(this)} "
        f"{conflict.text.format(other=cited(that))}."
        for conflict in conflicts
        for this, that in zip(conflict.these[:MOST_FAULTS], conflict.those, strict=False)
    ][:MOST_FAULTS]
    total = sum(conflict.these.size for conflict in conflicts)
    if total > len(lines):
        lines.append(f"and {total - len(lines):,} more")
    head = f"The records have {plural(total, 'conflict')}, so nothing was changed:"
    remedy = "" if correct else "\nIf the new records are corrections, set the option correct."
    return DataError("\n  ".join([head, *lines]) + remedy)


@dataclass(frozen=True)
class Changes:
    """What an update did to the data."""

    new_units: int
    extended: int  # survivors that were seen again, sound or cracked
    new_cracks: int
    seen_before: int  # records
    corrected: int  # records
    found: str | None = None  # set if the earlier cracks are now read in another way
    lookalikes: int = 0  # new failures with no name that equal earlier ones
    unlike: int = 0  # failures that a life table gave at exact ages to details of a log
    unselected: tuple[str, ...] = ()  # columns that picked the earlier rows, but not the new ones
    strangers: tuple[str, ...] = ()  # new details of known aircraft, at positions never seen
    recounted: int = 0  # new units with no name that may be the earlier survivors

    @property
    def warnings(self) -> tuple[str, ...]:
        doubts = []
        if self.found:
            doubts.append(f'The earlier cracks are now also read with found="{self.found}".')
        if self.lookalikes:
            doubts.append(
                f"{plural(self.lookalikes, 'new failure')} without a name repeat earlier ones. If "
                "they are the same units, they now count twice: give only the new rows, or a "
                "column of unit names."
            )
        if self.strangers:
            doubts.append(
                f"{self.strangers[0]!r} is taken as a new detail of a known aircraft, since no "
                "earlier record has that position. If it is a known detail under another name, it "
                "now counts twice: name it as before, under the same headers."
            )
        if self.recounted:
            doubts.append(
                f"{plural(self.recounted, 'unit')} without a name were added to the earlier "
                "survivors. If they are the same units at a later age, they now count twice: give "
                "a column of unit names, or fit the latest table alone."
            )
        if self.unlike:
            doubts.append(
                f"The new sheet was read as a life table, so {plural(self.unlike, 'crack')} of "
                'inspected details got exact ages. If inspections found them, set kind to "log".'
            )
        if self.unselected:
            doubts.append(
                f"The earlier rows were picked by {' and '.join(self.unselected)}, but all rows of "
                "the new sheet were read. If some belong to another analysis, read it with the "
                "same option where."
            )
        return tuple(doubts)

    def __bool__(self) -> bool:
        return any((self.new_units, self.extended, self.new_cracks, self.corrected, self.found))

    def __str__(self) -> str:
        parts = [
            plural(self.new_units, "new unit"),
            f"{plural(self.extended, 'unit')} extended",
            plural(self.new_cracks, "new crack"),
            f"{plural(self.seen_before, 'record')} seen before",
        ]
        if self.corrected:
            parts.append(f"{plural(self.corrected, 'record')} corrected")
        return ", ".join(parts)


def changes(old: LifeData, merged: LifeData) -> Changes:
    """Count what `merge` did to `old`."""
    earlier = _earlier_rows(old, merged)
    known = earlier >= 0
    was_sound = np.r_[old._sound, True][earlier]
    further = merged._watched > np.r_[old._watched, 0][earlier]
    tabled = old._found == merged._found == "interval" and len(merged._sources) > len(old._sources)
    before, after = old._as_records(), merged._as_records()
    records = Records.joined([before, after])
    number = _classes(records, [*_CONTENT, *records.covariates])
    lost = ~np.isin(number[: len(before)], number[len(before) :])
    return Changes(
        new_units=int(merged.count[~known].sum()),
        extended=int(merged.count[known & was_sound & further].sum()),
        new_cracks=int(merged.count[was_sound & ~merged._sound].sum()),
        seen_before=merged._seen_before,
        corrected=int(lost.sum()),
        found=merged._found if old._found not in (None, merged._found) else None,
        unlike=int(merged.count[known & was_sound & merged._exact].sum()) if tabled else 0,
        lookalikes=int(merged.count[~known & _like_earlier_failures(merged, known)].sum()),
        unselected=_unselected(old._sources, merged._sources),
        strangers=_strangers(old, merged, known),
        recounted=_recounted(old, merged, known),
    )


def _strangers(old: LifeData, merged: LifeData, known: Mask) -> tuple[str, ...]:
    if old.tail is None or merged.tail is None or merged.unit is None:
        return ()
    units, tails = merged.unit, merged.tail

    def position(at: int) -> str:
        unit = name_key(units[at].partition(" #")[0])
        return unit.removeprefix(name_key(tails[at]))

    placed = (units != "") & (tails != "")
    added = np.flatnonzero(placed & ~known & pd.Index(tails).isin(tails[known]))
    if not added.size:
        return ()
    seen = {position(at) for at in np.flatnonzero(placed & known).tolist()}
    return tuple(units[at] for at in added.tolist() if position(at) not in seen)


def _recounted(old: LifeData, merged: LifeData, known: Mask) -> int:
    """A table brought up to date has as many units as before, or as had survived."""
    rows = Records(merged._columns())
    added = ~known & (rows["unit"] == "") & (rows["tail"] == "")
    units = int(merged.count[added].sum())
    alike = old.survivors > 1 and units in (old.survivors, old.units)
    logs = any(source.found for source in merged._sources if source not in old._sources)
    untailed = logs and old.tail is not None  # a log that has lost its column of tails
    return units if (alike or untailed) and (added & merged._sound).any() else 0


def _unselected(old: tuple[Source, ...], merged: tuple[Source, ...]) -> tuple[str, ...]:
    def picked_by(source: Source) -> list[str]:
        return list(json.loads(source.options).get("where", ()))

    whole = [x for x in merged if x not in old and not picked_by(x)]
    columns = " ".join(note for x in whole for note in x.notes if note.startswith("Columns"))
    names = dict.fromkeys(name for source in old for name in picked_by(source))
    return tuple(name for name in names if repr(name).casefold() in columns.casefold())


def _like_earlier_failures(merged: LifeData, known: Mask) -> Mask:
    """The unnamed failures, if they repeat all the earlier ones, as a growing sheet would."""
    rows = Records(merged._columns())
    failed = ~merged._sound & (rows["unit"] == "")
    number = _classes(rows, ["lower", "upper", "group"])
    earlier = number[failed & known]
    return failed & np.isin(number, earlier) & np.isin(earlier, number[failed & ~known]).all()


def fresh_evidence(old: LifeData, merged: LifeData) -> LifeData:
    """What an update adds, as rows whose likelihood is conditional on the old data.

    A known survivor enters at its previous last look. ``_watched`` gives the age through which
    each row was watched. Corrections, and looks that only narrow a known crack, are left out.
    """
    earlier = _earlier_rows(old, merged)
    since = np.r_[old.lower, 0][earlier]
    extended = np.r_[old._sound, False][earlier] & (merged._watched > since)
    extended &= merged.lower >= since
    entry = np.where(extended, since, merged.entry)
    picked = extended | ((earlier < 0) & (merged._watched > entry))
    fresh = merged._replacing(entry=entry, _records=None)._take(picked)
    row, age = fresh._clean_looks().pairs()
    recent = age > fresh.entry[row]
    return fresh._replacing(_looks=Looks.of(row[recent], age[recent], len(fresh)))


def _earlier_rows(old: LifeData, merged: LifeData) -> Index:
    """For each merged row, the same unit's row in the old data, or -1."""
    if merged._found:
        old = old._with_found(merged._found)
    rows = Records.joined([Records(old._columns()), Records(merged._columns())])
    is_old = np.arange(len(rows)) < len(old)
    number = _classes(rows, ["unit"])
    # Rows without a name pair off with equal rows, one to one.
    alike = _classes(rows, [*_LIFE, "group"])
    loose = rows["unit"] == ""
    nth = pd.Series(alike).groupby([alike, is_old, loose]).cumcount().to_numpy()
    number = np.where(loose, len(rows) + pd.factorize(alike * len(rows) + nth)[0], number)
    these, those = _pairs(number, ~is_old, is_old)
    earlier = np.full(len(merged), -1)
    earlier[these - len(old)] = those
    return earlier
