"""The rows of a table of places: which are places at all, of what kind, and their records."""

import re
from dataclasses import dataclass, fields
from typing import Any, get_origin

from irpkit.core.errors import InputError, unknown
from irpkit.core.model import Place
from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.clock import both_ends
from irpkit.formats.spreadsheets.columns import AXES
from irpkit.formats.spreadsheets.fleets import Vehicles
from irpkit.formats.spreadsheets.headings import (
    BASE_NAME,
    DEPOT_NAME,
    LABELLING,
    SIDE,
    STRONG_NAME,
    TOTAL,
    Vocabulary,
    flag,
    folded,
    words,
)
from irpkit.formats.spreadsheets.layout import Block, first_of, kind_of
from irpkit.formats.spreadsheets.measuring import Cell, Series
from irpkit.formats.spreadsheets.numbers import Numbers, is_figure, with_unit
from irpkit.formats.spreadsheets.rows import Row, filled

BLANK = ("-", "–", "—", "n/a", "none", "any", "any time", "anytime", "all day", "inf")
WINDOW = re.compile(r"(.+?) ?(?:-|–|\bto\b) ?(.+)")
TEXTS = ("kind", "is_depot", "name")  # columns that an entry holds apart from its cells
ZERO = re.compile(r"[-+0.,]+(e[-+]?\d+)?", re.I)
GOODS = ("demand", "orders", "capacity", "inventory", "consumption")  # what only a customer has


@dataclass
class Entry:
    """A place as its row has it."""

    row: Row
    kind: str
    name: str | None
    cells: dict[tuple[str, str], Cell]  # by field and part
    labels: list[str]  # all that it goes by, such as its id and its name

    def has(self, *names: str) -> bool:
        values = (cell.value for (field, _), cell in self.cells.items() if field in names)
        return any(not ZERO.fullmatch(text_of(with_unit(value)[0])) for value in values)


def sift(table: Block, labels: set[str], vocabulary: Vocabulary, reading: Reading) -> list[Row]:
    """Take totals out of a table, and return its other rows that are no places."""
    header, *rows = table.rows
    at = {vocabulary.column(cell).field: index for index, cell in reversed(filled(header))}
    located = [at[field] for field in ("x", "y", *AXES) if field in at]
    table.rows, loose, before = [header], [], header
    for row in rows:
        first, cells, kind = text_of(first_of(row)), filled(row), row.cell(at.get("kind"))
        apart, before = row.number > before.number + 1, row
        setting = vocabulary.setting(first).field not in ("", "name", "depot")
        if all(cell in BLANK[:3] for _, cell in cells):
            continue
        if kind_of(kind) or first in labels:
            table.rows.append(row)
            continue
        placed = any(is_figure(row.cell(index)) for index in located) and len(cells) > 2
        prose = not any(is_figure(cell) for _, cell in cells)
        if _is_total(row, table, placed):
            reading.note(f"Passed over: the totals at {row.place()}")
        elif len(cells) == 1 and not is_figure(first) and kind_of(first) != "depot":
            if not apart and len(first.split()) < 4 and not re.search(r"[=:\d]", first):
                reading.doubt(f"{row.place()}: {first!r} has no values, and is taken as a remark")
            loose.append(row)
        elif not placed and (
            setting or (apart and (len(cells) == 2 < len(filled(header)) or prose) and not kind_of(first))
        ):
            loose.append(row)
        else:
            table.rows.append(row)
    return loose


def _is_total(row: Row, table: Block, placed: bool) -> bool:
    """Total is also the name of petrol stations, which have a position, or more words, and are no sum."""
    texts = [words(cell) for _, cell in filled(row) if not is_figure(cell)]
    if not placed and any(TOTAL.fullmatch(text) for text in texts):
        return True
    named = any(TOTAL.search(text) for text in texts)
    if not named and (texts or placed):
        return False
    above = table.rows[1:]
    if placed and len(above) < 3:
        return False
    counts = {len(above), *range(2, min(200, len(above)))}
    return any(_sums_up(row, above[-count:], mark) for count in counts for mark in ".,")


def _sums_up(row: Row, above: list[Row], mark: str) -> bool:
    read = Numbers((), mark).read
    try:
        figures = [(index, cell) for index, cell in filled(row) if is_figure(cell)]
        return all(abs(read(cell) - sum(read(r.cell(i) or 0) for r in above)) < 1e-6 for i, cell in figures)
    except InputError:
        return False


def entries_of(
    table: Block, columns: dict[int, Series], several: bool, vocabulary: Vocabulary, reading: Reading
) -> list[Entry]:
    """Hands each cell to its series. Among `several` tables, a title may tell the kind."""
    at = {series.field: index for index, series in columns.items()}
    titles = [*table.titles, columns[at["name"]].title if "name" in at else ""]
    usual = next(
        (kind for title in titles if (kind := kind_of(re.sub(r"(?i)\.(csv|tsv|txt)$", "", title)))), ""
    )
    if "window" in at:
        window = columns.pop(at["window"])
        columns |= {
            -n: Series(window.title, window.place, f, "", window.unit)
            for n, f in ((2, "ready"), (1, "due"))
        }
        if {"ready", "due"} & set(at):
            reading.fault(
                window.place, "a window stands beside a column for its start or its end; keep one"
            )
    labelling = [i for i, cell in filled(table.rows[0]) if vocabulary.column(cell).field in LABELLING]
    if table.rows[0].cell(0) is None and all(is_figure(row.cell(0)) for row in table.rows[1:]):
        labelling.insert(0, 0)  # a DataFrame's index has no heading
    entries = []
    for row in table.rows[1:]:
        word = row.cell(at.get("kind"))
        kind = (
            kind_of(word)
            or {"d": "depot", "c": "customer"}.get(words(word), words(word))
            or (usual if several else "")
        )
        if "is_depot" in at:
            ticked = flag(row.cell(at["is_depot"]))
            kind = kind or ("depot" if ticked else "customer")
            if ticked != (kind == "depot"):
                reading.fault(row.place(at["is_depot"]), "expected yes for a depot, and otherwise no")
        labels = [text_of(row.cell(index)) for index in labelling]
        entry = Entry(row, kind, text_of(row.cell(at.get("name"))) or None, {}, labels)
        cells = {
            index: Cell(row, index, cell)
            for index, cell in filled(row)
            if text_of(cell).lower() not in BLANK
        }
        if "window" in at and (both := cells.get(at["window"])):
            if ends := WINDOW.fullmatch(text_of(both.value)):
                start, end = both_ends(ends[1], ends[2])
                cells |= {-2: Cell(row, both.column, start), -1: Cell(row, both.column, end)}
            else:
                both.fail(f"expected one window, such as 08:00-12:00, got {both.value!r:.40}", reading)
        for index, series in columns.items():
            if series.field == "supply_point" and row.cell(index) is not None:
                entry.cells[series.field, ""] = Cell(row, index, text_of(row.cell(index)))
            elif index in cells and series.field not in TEXTS:
                series.cells.append(cells[index])
                entry.cells[AXES.get(series.field, series.field), series.part] = cells[index]
        entries.append(entry)
    return entries


def tell_kinds(entries: list[Entry], depot: str | None, reading: Reading) -> None:
    """Unless a column tells, a depot has vehicles or production, or is named like one and has no goods."""
    open_ = [entry for entry in entries if not entry.kind]
    if depot and depot not in (names := [entry.name or "" for entry in entries]):
        reading.fault("", unknown("depot", depot, names[:20]))
    for entry in open_:
        named = DEPOT_NAME.search(words(entry.name)) and not entry.has(*GOODS)
        shown = named or words(entry.name) == "depot" or entry.has("vehicles", "production")
        is_depot = entry.name == depot if depot else shown
        entry.kind = "depot" if is_depot else "customer"
    idle = [entry for entry in open_ if entry.kind == "customer" and not entry.has(*GOODS)]
    known = [entry for entry in entries if entry.kind == "depot"]
    likely = [e for e in idle if any(BASE_NAME.search(words(t.replace("(", " "))) for t in e.labels)]
    sure = [entry for entry in likely if not known or any(map(_only_a_base, entry.labels))]
    guessed = idle if len(idle) == 1 and not known else [] if depot else sure
    advice = "if that is wrong, add a column kind that says depot or customer"
    for entry in guessed:
        entry.kind, which = "depot", "a" if known or guessed[1:] else "the"
        who = f"{entry.name!r} at " * bool(entry.name) + entry.row.place()
        reading.doubt(f"{who} asks for nothing, and is taken as {which} depot; {advice}")
    if open_ and not (known or guessed or depot):
        reading.fault("", "no row is a depot: name one Depot, or give its name as the setting depot")
    elif open_ and known:
        unsure = len(known) > 1 and any(e.kind == "depot" and not e.has("vehicles") for e in open_)
        (reading.doubt if unsure else reading.note)(f"Taken as depots: {_listed(known + guessed)}")
    if idle := [entry for entry in idle if entry.kind == "customer"]:
        plain = known and idle[0] is not entries[0] and not any(e in likely for e in idle[:20])
        say = reading.note if plain else reading.doubt  # depots often come first
        say(f"Visited as customers, though they ask for nothing: {_listed(idle)}")


def _only_a_base(label: str) -> bool:
    """Whether a name only says which depot it is, as Yard 2 does and Scotland Yard does not."""
    name = words(label.replace("(", " ").replace(")", " "))
    rest = [word for word in name.split() if not re.fullmatch(SIDE, word) and not BASE_NAME.search(word)]
    return len(rest) <= bool(STRONG_NAME.search(name)) + (" cent" in name) * 2


def _listed(entries: list[Entry]) -> str:
    return ", ".join(e.name or e.row.place() for e in entries[:20]) + ", ..." * (len(entries) > 20)


def station(fleet: list[Vehicles], entries: list[Entry], reading: Reading) -> None:
    """Give each depot the vehicles that a table of them lists for it."""
    depots = [entry for entry in entries if entry.kind == "depot"]
    counts = len(depots) * [0]
    for row, home, number in fleet if depots else ():
        named = [i for i, e in enumerate(depots) if home and folded(home) in map(folded, e.labels)]
        found = [0] if len(depots) == 1 else named
        if len(found) == 1:
            counts[found[0]] += number
        else:
            reading.fault(row.place(), f"expected one of {_listed(depots)} in a column Depot")
    for depot, count in zip(depots, counts, strict=True):
        cell = depot.cells.setdefault(("vehicles", ""), Cell(depot.row, 0, count))
        if cell.value != count:
            cell.fail(f"the table of vehicles has {count} at this depot", reading)


def build(
    entries: list[Entry],
    kinds: dict[str, Any],
    usual: dict[str, Any],
    periods: dict[str, int],
    reading: Reading,
) -> list[Place | None]:
    """`usual` holds the values for empty cells, and `periods` the number of each field's columns."""
    supplies = [entry.name or "" for entry in entries if entry.kind == "supply_point"]
    names, places = dict[tuple[str, str], Row](), list[Place | None]()
    specs = {kind: {spec.name: spec for spec in fields(record)} for kind, (_, record, _) in kinds.items()}
    for entry in entries:
        places.append(None)
        row, kind = entry.row, entry.kind
        if kind not in kinds:
            advice = "If the column means something else, map it to None in columns="
            cause = str(unknown("kind of place", kind, kinds))
            reading.fault(row.place(), cause if cause.endswith("?") else f"{cause}. {advice}")
            continue
        if entry.name and (first := names.setdefault((kind, entry.name), row)) is not row:
            reading.fault(
                row.place(), f"the name {entry.name!r} is taken, at {first.place()}; add a word to one"
            )
        values = _values(entry, kinds[kind][1], specs[kind], supplies, reading)
        if any(cell.bad for cell in entry.cells.values()):
            continue
        for name, spec in specs[kind].items():
            if get_origin(spec.type) is tuple and "" in values[name]:  # one column for all periods
                values[name] = periods["demand"] * [values[name][""]]
            elif get_origin(spec.type) is not dict and isinstance(values.get(name), dict):
                parts = [str(period) for period in range(1, periods.get(name, name != "history") + 1)]
                if lacking := [part for part in parts if part not in values[name]]:
                    reading.fault(row.place(), f"the value '{name} {lacking[0]}' is missing")
                values[name] = [values[name].get(part, 0) for part in parts]
            elif name in usual:
                values.setdefault(name, usual[name])
        with reading.at(row.place()):
            places[-1] = kinds[kind][1].from_dict(values | {"name": entry.name}, "value")
    return places


def _values(entry: Entry, record: Any, specs: dict[str, Any], supplies: list[str], reading: Reading) -> Any:
    values: dict[str, Any] = {name: {} for name, s in specs.items() if get_origin(s.type) in (tuple, dict)}
    own = {heading: field for field, heading in record._headings}
    for (heading, part), cell in entry.cells.items():
        field = own.get(heading, heading)
        if cell.bad or (
            cell.value in (0, "0") and (field not in specs or (entry.kind, field) == ("depot", "due"))
        ):
            continue
        if field not in specs:
            lacking = {"ready": "opening time", "due": "closing time"}.get(field, field)
            cell.fail(f"a {entry.kind.replace('_', ' ')} has no {lacking}; leave this cell empty", reading)
        elif field == "supply_point":
            numbered = [str(number) for number in range(1, len(supplies) + 1)]
            if known := next((names for names in (supplies, numbered) if cell.value in names), None):
                values[field] = known.index(cell.value) + 1
            else:
                cell.fail(unknown("supply point", cell.value, filter(None, supplies)), reading)
        elif part or field in values:
            values.setdefault(field, {}).update(
                {part: cell.value} if cell.value or field != "orders" else {}
            )
        else:
            faults = len(reading.faults)
            with reading.at(cell.row.place(cell.column)):
                values[field] = record.check_field(field, cell.value)
            cell.bad = len(reading.faults) > faults
    return values
