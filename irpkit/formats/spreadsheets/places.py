"""The rows of a table of places: which are places at all, of what kind, and their records."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import partial
from itertools import zip_longest
from typing import Any, get_origin

from irpkit.core.errors import InputError, unknown
from irpkit.core.model import Place
from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.cells import flag, folded, is_figure, number, with_unit, words
from irpkit.formats.spreadsheets.clock import with_half_of_day
from irpkit.formats.spreadsheets.columns import AXES, Found
from irpkit.formats.spreadsheets.fleets import Vehicles
from irpkit.formats.spreadsheets.headings import (
    ACCESS,
    BASE_NAME,
    GOODS,
    LABELLING,
    TOTAL,
    TRUCK,
    Vocabulary,
)
from irpkit.formats.spreadsheets.layout import Block, kind_of
from irpkit.formats.spreadsheets.measuring import Cell, Series
from irpkit.formats.spreadsheets.rows import Row
from irpkit.formats.spreadsheets.settings import is_word

BLANK = ("-", "–", "—", "n/a", "none", "any", "any time", "anytime", "all day", "inf")
WINDOW = re.compile(r"(.+?) ?(?:-|–|\bto\b) ?(.+)")
Named = dict[str, Any]
READY, DUE = -2, -1  # the positions of the two columns that a column of windows is split into
TEXTS = ("kind", "is_depot", "name")  # columns that an entry holds apart from its cells
# Columns whose cells stay as typed, since they name something or say yes or no.
WORDED = (
    "supply_point",
    *ACCESS,
    "required",
    "optional",
    "id",
    "type",
    "count",
    "depot",
    "open",
    "returns",
)
SETTLED = ("closed_to", "data")  # fields that no single cell gives
ZERO = re.compile(r"[-+0.,]+(e[-+]?\d+)?", re.I)
DEPOT_NAME = re.compile(r"\b(depot|warehouse)(\b|\d)|^dc(\b|\d)|distribution cent")  # leaves no doubt
# Beside a known depot, a second one's name may add a direction or a number, or a word to a strong name.
SIDE = r"(north|south|east|west)+(ern)?|central|main|new|old|second|nord|süd|ost|sur|norte|\d+|[a-z]"
STRONG = re.compile(r"d[eé]p[oô]t|dep[oó]sito|almac[eé]n|lager|warehouse|\b(hub|[crn]?dc)\b|cent(re|er)")


@dataclass
class Entry:
    """A place as its row has it."""

    row: Row
    kind: str
    name: str | None
    cells: dict[tuple[str, str], Cell]  # by field and part
    labels: list[str]  # all that it goes by, such as its id and its name
    headings: list[str]  # those of the labels, folded
    settled: Named = dataclasses.field(default_factory=dict)  # values that are worked out from its cells

    def point(self) -> tuple[Any, ...]:
        return tuple(self.cells[axis, ""].value for axis in "xy" if (axis, "") in self.cells)

    def has(self, *names: str) -> bool:
        values = (cell.value for (field, _), cell in self.cells.items() if field in names)
        return any(not ZERO.fullmatch(text_of(with_unit(value)[0])) for value in values)


def label_columns(entries: list[Entry], whole: bool = False) -> list[Sequence[str]]:
    """The labels of all places. Several tables are lined up by position, and then by heading."""
    labels = [entry.labels for entry in entries]
    columns = zip(*labels, strict=False) if whole else zip_longest(*labels, fillvalue="")
    shared = [title for title in entries[0].headings if all(title in entry.headings for entry in entries)]
    return [*columns, *([e.labels[e.headings.index(title)] for e in entries] for title in shared)]


def lift_settings(table: Block, only: bool, vocabulary: Vocabulary) -> list[Row]:
    """Take out the columns that hold one value of a setting, such as the capacity, and return them as rows.

    A column that only some customers fill may be their own limit, and a plain capacity beside depots
    may be the depots' own, so these stay. `only` says whether there is no other table.
    """
    header, *rows = table.rows
    goods = [index for index, cell in header.filled if vocabulary.column(cell).field in GOODS]
    customers = [row for row in rows if any(not ZERO.fullmatch(text_of(row.cell(i) or 0)) for i in goods)]
    customers = customers or rows[1:] * only
    settings = []
    for index, title in header.filled:
        field, column = vocabulary.setting(title).field, vocabulary.column(title).field
        if not field or is_word(field) or column not in ("", "vehicles"):
            continue
        filled = [row for row in rows if row.cell(index) is not None]
        values = {folded(row.cell(index)) for row in filled}
        if len(values) != 1 or "0" in values:
            continue
        share = {row.cell(index) is not None for row in customers}
        of_vehicles = re.search(f"{TRUCK}|fleet|speed", title, re.I) or title.lower() in vocabulary.own
        if share == {True} or (True not in share and of_vehicles and not column):
            settings.append(filled[0]._replace(cells=[*(index - 1) * [None], title, filled[0].cell(index)]))
            table.rows = [  # copies, since the rows may be read once more, as rich
                row._replace(cells=[*row.cells[:index], None, *row.cells[index + 1 :]])
                for row in table.rows
            ]
    return settings


def keep_places(table: Block, labels: set[str], vocabulary: Vocabulary, reading: Reading) -> list[Row]:
    """Take totals out of a table, and return its other rows that are no places."""
    header, *rows = table.rows
    at = {vocabulary.column(cell).field: index for index, cell in reversed(header.filled)}
    axes = [at[field] for field in ("x", "y", *AXES) if field in at]
    table.rows, loose, before = [header], [], header
    for row in rows:
        first, cells, kind = text_of(row.first), row.filled, row.cell(at.get("kind"))
        apart, before = row.number > before.number + 1, row
        setting = vocabulary.setting(first).field not in ("", "name", "depot")
        if all(cell in BLANK[:3] for _, cell in cells):
            continue
        placed = any(is_figure(row.cell(index)) for index in axes) and len(cells) > 2
        remark = len(cells) == 2 < len(header.values) or not any(map(is_figure, row.values))
        if kind_of(kind) or first in labels:
            table.rows.append(row)
        elif _is_total(row, table, placed):
            reading.note(f"Passed over: the totals at {row.place()}")
        elif len(cells) == 1 and not is_figure(first) and kind_of(first) != "depot":
            if not apart and len(first.split()) < 4 and not re.search(r"[=:\d]", first):
                reading.warn(f"{row.place()}: {first!r} has no values, and is taken as a remark")
            loose.append(row)
        elif not placed and (setting or (apart and remark and not kind_of(first))):
            loose.append(row)
        else:
            table.rows.append(row)
    return loose


def _is_total(row: Row, table: Block, placed: bool) -> bool:
    """Total is also a brand of petrol stations, so in case of doubt the figures must add up."""
    texts = [words(cell) for cell in row.values if not is_figure(cell)]
    if not placed and any(TOTAL.fullmatch(text) for text in texts):
        return True
    if (texts or placed) and not any(TOTAL.search(text) for text in texts):
        return False
    if len(above := table.rows[1:]) < 3 and placed:
        return False
    counts = {len(above), *range(2, min(200, len(above)))}
    return any(_sums_up(row, above[-count:], mark) for count in counts for mark in ".,")


def _sums_up(row: Row, above: list[Row], mark: str) -> bool:
    read = partial(number, mark=mark)
    try:
        figures = [(index, cell) for index, cell in row.filled if is_figure(cell)]
        return all(abs(read(cell) - sum(read(r.cell(i) or 0) for r in above)) < 1e-6 for i, cell in figures)
    except InputError:
        return False


def entries_of(
    table: Block, columns: Found, several: bool, vocabulary: Vocabulary, reading: Reading
) -> list[Entry]:
    """Also adds each cell to its series. Among `several` tables, a title may tell the kind of place."""
    at = {series.field: index for index, series in columns.items()}
    titles = [*table.titles, columns[at["name"]].title if "name" in at else ""]
    kinds = (kind_of(re.sub(r"(?i)\.(csv|tsv|txt)$", "", title)) for title in titles)
    usual = next(filter(None, kinds), "") if several else ""
    if "window" in at:
        window = columns.pop(at["window"])
        for index, field in ((READY, "ready"), (DUE, "due")):
            columns[index] = Series(window.title, window.place, field, "", window.unit)
        if {"ready", "due"} & set(at):
            cause = "a window stands beside a column for its start or its end"
            reading.fault(window.place, f"{cause}; keep one")
    labelling = [i for i, cell in table.rows[0].filled if vocabulary.column(cell).field in LABELLING]
    if table.rows[0].cell(0) is None and all(is_figure(row.cell(0)) for row in table.rows[1:]):
        labelling.insert(0, 0)  # a DataFrame's index has no heading
    headings = [folded(table.rows[0].cell(index)) for index in labelling]
    entries = []
    for row in table.rows[1:]:
        word = row.cell(at.get("kind"))
        kind = kind_of(word) or {"d": "depot", "c": "customer"}.get(words(word), words(word)) or usual
        if "is_depot" in at:
            ticked = flag(row.cell(at["is_depot"]))
            kind = kind or ("depot" if ticked else "customer")
            if ticked != (kind == "depot"):
                reading.fault(row.place(at["is_depot"]), "expected yes for a depot, and otherwise no")
        labels = [text_of(row.cell(index)) for index in labelling]
        entry = Entry(row, kind, text_of(row.cell(at.get("name"))) or None, {}, labels, headings)
        cells = {i: Cell(row, i, cell) for i, cell in row.filled if text_of(cell).lower() not in BLANK}
        if "window" in at and (both := cells.get(at["window"])):
            if ends := WINDOW.fullmatch(text_of(both.value)):
                cells[READY] = Cell(row, both.column, with_half_of_day(ends[1], ends[2]))
                cells[DUE] = Cell(row, both.column, ends[2])
            else:
                both.fail(f"expected one window, such as 08:00-12:00, got {both.value!r:.40}", reading)
        for index, series in columns.items():
            if series.field in WORDED and row.cell(index) is not None:
                entry.cells[series.field, series.part] = Cell(row, index, text_of(row.cell(index)))
            elif index in cells and series.field not in TEXTS:
                series.cells.append(cells[index])
                entry.cells[AXES.get(series.field, series.field), series.part] = cells[index]
        entries.append(entry)
    return entries


def tell_kinds(entries: list[Entry], depot: str | None, reading: Reading) -> None:
    """Unless a column tells, a depot has vehicles or production, or is named like one and has no goods."""
    untold = [entry for entry in entries if not entry.kind]
    if depot and depot not in (names := [entry.name or "" for entry in entries]):
        depot = next((name for name in names if folded(name) == folded(depot)), depot)
        if depot not in names:
            reading.fault("", unknown("depot", depot, names[:20]))
    for entry in untold:
        named = DEPOT_NAME.search(words(entry.name)) and not entry.has(*GOODS)
        shown = named or words(entry.name) == "depot" or entry.has("vehicles", "production")
        is_depot = entry.name == depot if depot else shown
        entry.kind = "depot" if is_depot else "customer"
    idle = [entry for entry in untold if entry.kind == "customer" and not entry.has(*GOODS)]
    known = [entry for entry in entries if entry.kind == "depot"]
    likely = [e for e in idle if any(BASE_NAME.search(words(t.replace("(", " "))) for t in e.labels)]
    sure = [entry for entry in likely if not known or any(map(_only_a_base, entry.labels))]
    guessed = idle if len(idle) == 1 and not known else [] if depot else sure
    advice = "if that is wrong, add a column kind that says depot or customer"
    for entry in guessed:
        entry.kind, which = "depot", "a" if known or guessed[1:] else "the"
        who = f"{entry.name!r} at " * bool(entry.name) + entry.row.place()
        reading.warn(f"{who} asks for nothing, and is taken as {which} depot; {advice}")
    if untold and not (known or guessed or depot):
        reading.fault("", "no row is a depot: name one Depot, or give its name as the setting depot")
    elif untold and known:
        unsure = len(known) > 1 and any(e.kind == "depot" and not e.has("vehicles") for e in untold)
        (reading.warn if unsure else reading.note)(f"Taken as depots: {listed(known + guessed)}")
    if idle := [entry for entry in idle if entry.kind == "customer"]:
        plain = known and idle[0] is not entries[0] and not any(e in likely for e in idle[:20])
        say = reading.note if plain else reading.warn  # depots often come first
        if not plain or any(entry.has(*GOODS) for entry in entries):  # balanced tours need no goods
            say(f"Visited as customers, though they ask for nothing: {listed(idle)}")


def _only_a_base(label: str) -> bool:
    """Whether a name only says which depot it is, as Yard 2 does and Scotland Yard does not."""
    name = words(label.replace("(", " ").replace(")", " "))
    rest = [word for word in name.split() if not re.fullmatch(SIDE, word) and not BASE_NAME.search(word)]
    return len(rest) <= bool(STRONG.search(name)) + (" cent" in name) * 2


def listed(entries: list[Entry]) -> str:
    return ", ".join(e.name or e.row.place() for e in entries[:20]) + ", ..." * (len(entries) > 20)


def assign_fleet(fleet: list[Vehicles], entries: list[Entry], reading: Reading) -> None:
    """Give each depot the vehicles that a table of them lists for it."""
    depots = [entry for entry in entries if entry.kind == "depot"]
    if not depots:
        return
    counts = len(depots) * [0]
    for row, home, count in fleet:
        named = [i for i, e in enumerate(depots) if home and folded(home) in map(folded, e.labels)]
        found = [0] if len(depots) == 1 else named
        if len(found) == 1:
            counts[found[0]] += count
        else:
            reading.fault(row.place(), f"expected one of {listed(depots)} in a column Depot")
    for depot, count in zip(depots, counts, strict=True):
        cell = depot.cells.setdefault(("vehicles", ""), Cell(depot.row, 0, count))
        if cell.value != count:
            cell.fail(f"the table of vehicles has {count} at this depot", reading)


def build_places(
    entries: list[Entry], kinds: Named, usual: Named, periods: Counter[str], reading: Reading
) -> list[Place | None]:
    """`usual` holds the values for empty cells, and `periods` the number of each field's columns."""
    supplies = [entry.name or "" for entry in entries if entry.kind == "supply_point"]
    names, places = dict[tuple[str, str], Row](), list[Place | None]()
    specs = {
        kind: {spec.name: spec for spec in fields(record) if spec.name not in SETTLED}
        for kind, (_, record, _) in kinds.items()
    }
    for entry in entries:
        places.append(None)
        row, kind = entry.row, entry.kind
        if kind not in kinds:
            advice = "If the column means something else, map it to None in columns="
            cause = str(unknown("kind of place", kind, kinds))
            reading.fault(row.place(), cause if cause.endswith("?") else f"{cause}. {advice}")
            continue
        if entry.name and (first := names.setdefault((kind, entry.name), row)) is not row:
            cause = f"the name {entry.name!r} is taken, at {first.place()}"
            reading.fault(row.place(), f"{cause}; add a word to one")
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
            places[-1] = kinds[kind][1].from_dict(values | entry.settled | {"name": entry.name}, "value")
    return places


def _values(entry: Entry, record: Any, specs: dict[str, Any], supplies: list[str], reading: Reading) -> Any:
    values: dict[str, Any] = {name: {} for name, s in specs.items() if get_origin(s.type) in (tuple, dict)}
    own = {heading: field for field, heading in record._headings}
    for (heading, part), cell in entry.cells.items():
        field = own.get(heading, heading)
        may_be_blank = field not in specs or (entry.kind, field) == ("depot", "due")
        if cell.bad or (may_be_blank and cell.value in (0, "0")):
            continue
        if field not in specs:
            lacking = {"ready": "opening time", "due": "closing time"}.get(field, field)
            cell.fail(f"a {entry.kind.replace('_', ' ')} has no {lacking}; leave this cell empty", reading)
        elif field == "supply_point":
            numbered = [str(n) for n in range(1, len(supplies) + 1)]
            if known := next((names for names in (supplies, numbered) if cell.value in names), None):
                values[field] = known.index(cell.value) + 1
            else:
                cell.fail(unknown("supply point", cell.value, filter(None, supplies)), reading)
        elif part or field in values:
            if cell.value or field != "orders":
                values.setdefault(field, {})[part] = cell.value
        else:
            try:
                values[field] = record.check_field(field, cell.value)
            except InputError as error:
                cell.fail(error, reading)
    return values
