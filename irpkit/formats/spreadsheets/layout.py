"""Finding the tables of places and the matrix among a file's rows. What is left may be settings."""

import re
from dataclasses import dataclass, field
from itertools import groupby, pairwise, takewhile
from typing import Any

from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.cells import folded, is_figure, words
from irpkit.formats.spreadsheets.fleets import COUNT, FLEET, TYPE, Vehicles, fleet_columns, read_fleet
from irpkit.formats.spreadsheets.headings import (
    CUSTOMER,
    DEPOT,
    FOR_FLEET,
    LABELLING,
    ROADS,
    SKIP,
    TOTAL,
    Vocabulary,
)
from irpkit.formats.spreadsheets.measuring import Series
from irpkit.formats.spreadsheets.remarks import LIMIT, is_data, skipping
from irpkit.formats.spreadsheets.rows import Row
from irpkit.formats.spreadsheets.units import REMARK, is_unit

KINDS = {
    "depot": f"{DEPOT}|hub|base",
    "customer": f"{CUSTOMER}|delivery|order",
    "supply_point": "supply point",
    "waiting_station": "waiting station",
}
PLACED = {"x", "longitude", "demand", "orders", "inventory"}  # columns that no table of vehicles has
MATRIX = re.compile(
    r"((road|travel|driving|distance|time|duration|cost) )*(matrix|distances)"
    r"( in)?( (?!order|index|idx)\w{1,10})?"
)
TIMES = re.compile(r"(travel|driving|drive) ?(time|duration)s?( in)?( \w{1,7})?|times|durations")


@dataclass
class Block:
    titles: list[str]  # its sheet's name, the lines above it, and a matrix's corner
    rows: list[Row]  # with the headings first
    roads: tuple[int, ...] = ()  # in a list of roads, the columns of origin, destination and distance


@dataclass
class Layout:
    tables: list[Block] = field(default_factory=list)  # of places
    matrices: list[Block] = field(default_factory=list)
    loose: list[Row] = field(default_factory=list)  # settings and remarks
    fleet: list[Vehicles] = field(default_factory=list)
    types: list[tuple[Block, dict[int, Series]]] = field(default_factory=list)  # rich's tables of vehicles
    labels: set[str] = field(default_factory=set)  # those of the first matrix
    names: set[str] = field(default_factory=set)  # the ids and names in the tables, folded


def kind_of(cell: Any) -> str:
    name = words(cell)
    return next((kind for kind, others in KINDS.items() if re.fullmatch(f"({others})s?", name)), "")


def _names_places(heading: Any) -> bool:
    return bool(re.fullmatch(f"({CUSTOMER}|site)s?( name| id)?", words(heading)))


def is_road_list(headings: list[Any], vocabulary: Vocabulary) -> bool:
    """`from` and `to` may also be the window of a place, which then has a name or other fields."""
    if not 2 < len(headings) < 20 or any(map(is_figure, headings)):
        return False
    fields = [(vocabulary.road(cell).field, vocabulary.column(cell).field) for cell in headings]
    others = {field for road, field in fields if not road} - {"", SKIP}
    if all(field for road, field in fields if road):  # as in id, from, to, weight
        return not others and set(ROADS) <= dict(fields).keys()
    return not others & PLACED and set(ROADS) <= dict(fields).keys()


def find_layout(rows: list[Row], vocabulary: Vocabulary, reading: Reading) -> Layout:
    layout = Layout()
    for sheet, group in groupby(rows, lambda row: row.sheet):
        if sheet and vocabulary.skips(sheet.removeprefix("sheet ")):
            reading.note(f"Passed over, as asked: {sheet}")
        else:
            Sheet(list(group), layout, vocabulary, reading).scan()
    if not layout.tables:
        _take_unknown_headings(layout, reading)
    if not vocabulary.rich:
        _refuse_extras(layout, reading)
    return layout


def _take_unknown_headings(layout: Layout, reading: Reading) -> None:
    """Text above numbers is a table too. Its headings are then refused one by one."""
    for index, (cells, below) in enumerate(pairwise(row.values for row in layout.loose)):
        if len(cells) > 2 and not any(map(is_figure, cells)) and sum(map(is_figure, below)) > 1:
            layout.tables, layout.loose = [Block([""], layout.loose[index:])], layout.loose[:index]
            return
    reading.fault("", "no table of places: expected a row of headings, such as name, x, y, demand")


def _refuse_extras(layout: Layout, reading: Reading) -> None:
    for matrix in layout.matrices[1:]:
        titles = [each for each in matrix.titles if each and each not in layout.matrices[0].titles]
        cause = "a second matrix, but a separate time matrix is not modelled"
        fix = "give the setting speed instead" + (f", and {skipping(titles[0])}" if titles else "")
        reading.fault(matrix.rows[0].place(), f"{cause}; {fix}")


class Sheet:
    """Sorts the rows of one sheet into the layout. `heads` has the fields of the current table."""

    def __init__(self, rows: list[Row], layout: Layout, vocabulary: Vocabulary, reading: Reading) -> None:
        self.rows, self.layout, self.vocabulary, self.reading = rows, layout, vocabulary, reading
        self.name, self.heads = rows[0].sheet.removeprefix("sheet "), dict[int, str]()

    def scan(self) -> None:
        rows, at, table, titles = self.rows, 0, None, list[str]()
        announced = bool(re.search("matrix|distance", self.name, re.I))
        announced |= self.vocabulary.rich and bool(TIMES.match(words(self.name)))
        while at < len(rows):
            if not table:
                self.cut_off_settings(at)
            row, end, cells = rows[at], at + 1, [text_of(cell) for cell in rows[at].values]
            alone = not is_figure(row.first) and all(is_unit(cell.strip("()[]")) for cell in cells[1:])
            if table and (row.cells == table.rows[0].cells or self.has_kind(row)):
                table.rows += [row] * (row.cells != table.rows[0].cells)
            elif size := self.take_roads(at, titles):
                end, announced, table, titles = at + size, False, None, []
            elif size := self.labelled(at, table) or (not alone and self.titled(at, announced)):
                self.add_matrix(rows[at : at + size], titles)
                end, announced, table, titles = at + size, False, None, []
            elif alone and self.announces(row):
                announced, titles, table = True, [" ".join(cells)], None
            elif size := self.take_stacked_settings(at) or self.take_vehicles(at, titles):
                end, table = at + size, None
            elif self.is_header(at):
                header, end = self.with_second_line(at)
                table, announced, titles = Block([self.name, *titles], [header]), False, []
                self.heads = {index: self.vocabulary.column(cell).field for index, cell in header.filled}
                self.layout.tables.append(table)
            else:
                titles = [*titles, cells[0]] if len(cells) == 1 else titles * announced
                (table.rows if table else self.layout.loose).append(row)
            if table and table.rows[-1] is row is not table.rows[0]:
                labels = (row.cell(index) for index, head in self.heads.items() if head in LABELLING)
                self.layout.names.update(map(folded, labels))
            at = end

    def cut_off_settings(self, at: int) -> None:
        """Settings may stand to the right of a table, beyond an empty column."""
        rows, first = self.rows, self.rows[at]
        gap = [*first.cells, None].index(None, first.filled[0][0])
        left = [cell for cell in first.cells[:gap] if cell is not None]
        if len(left) < 3 or any(map(is_figure, left)) or self.vocabulary.count(left) < 2:
            return
        end = next((i for i in range(at, len(rows)) if rows[i].cell(gap) is not None), len(rows))
        beside = {i: rows[i].cells[gap:] for i in range(at, end) if any(rows[i].cells[gap:])}
        sides = [rows[i]._replace(cells=gap * [None] + cells) for i, cells in beside.items()]
        if any(map(self.is_setting, sides)):
            self.layout.loose += sides
            kept = [row._replace(cells=row.cells[:gap]) for row in rows[at:end]]
            rows[at:end] = [row for row in kept if row.filled]

    def setting(self, cell: Any) -> str:
        return self.vocabulary.setting(cell).field

    def is_setting(self, row: Row) -> bool:
        key, *values = row.values
        if values and is_figure(values[0]):
            return isinstance(key, str) and bool(self.setting(key) or LIMIT.search(words(key)))
        return words(key) == "problem" or bool(re.fullmatch(r"[^=:\d]+[=:] ?\d.*", text_of(key)))

    def take_roads(self, at: int, titles: list[str]) -> int:
        """A list of roads. Returns how many rows were taken."""
        vocabulary = self.vocabulary
        if not is_road_list(self.rows[at].values, vocabulary):
            return 0
        if vocabulary.rich and any(self.setting(cell) == "capacity" for cell in self.rows[at].values):
            return 0
        header, start = self.with_second_line(at)
        heads = {index: vocabulary.road(cell) for index, cell in header.filled}
        if not set(ROADS) <= {head.field for head in heads.values()}:  # the second line has other headings
            return 0
        roads = tuple(next(i for i, head in heads.items() if head.field == field) for field in ROADS)

        def is_road(row: Row) -> bool:
            if is_figure(row.cell(roads[2])):
                return not self.setting(row.first) or len(row.values) > 2
            setting = self.setting(row.first) not in ("", "depot")
            title = setting or self.announces(row) or vocabulary.count(row.values) > 2
            return not title and all(row.cell(index) is not None for index in roads[:2])

        rows = list(takewhile(is_road, self.rows[start:]))
        size = start - at + len(rows)
        rows = [row for row in rows if len(row.values) > 2 or not TOTAL.fullmatch(words(row.first))]
        if not rows:
            return 0
        measures = [index for index, head in heads.items() if head.field == "distance"]
        measures = measures[: 2 if vocabulary.rich else 1]
        for index in measures:
            title = f"{text_of(header.cell(index))} {heads[index].unit}".strip()
            self.add_matrix([header, *rows], [*titles, title], (*roads[:2], index))
        for index, title in header.filled:
            if index in measures or heads[index].field in ("origin", "destination", SKIP):
                continue
            label = vocabulary.column(title).field in LABELLING or words(title) == "unnamed 0"
            if heads[index].field or (not label and any(is_data(row.cell(index)) for row in rows)):
                cause = f"a road has one distance or time, so {title!r} is not modelled"
                self.reading.fault(header.place(index), f"{cause}; {skipping(title)}")
            else:
                self.reading.warn(f"{header.place(index)}: the column {title!r} is not used")
        return size

    def add_matrix(self, rows: list[Row], titles: list[str], roads: tuple[int, ...] = ()) -> None:
        first = text_of(rows[0].first)
        corner = "" if roads or first in (text_of(row.first) for row in rows[1:]) else first
        titles = [self.name, *titles, corner]
        if any(each and self.vocabulary.skips(each) for each in titles):
            self.reading.note(f"Passed over, as asked: the matrix at {rows[0].place()}")
        else:
            self.layout.matrices.append(Block(titles, rows, roads))

    def has_kind(self, row: Row) -> bool:
        return any(kind_of(row.cell(index)) for index, head in self.heads.items() if head == "kind")

    def announces(self, row: Row) -> bool:
        title = words(row.first)
        return bool(MATRIX.fullmatch(title) or (self.vocabulary.rich and TIMES.fullmatch(title)))

    def labelled(self, at: int, table: Block | None) -> int:
        """The number of rows of a matrix that starts here, with the same labels on both axes, or 0."""
        cells, names = self.rows[at].values, self.layout.names
        if table and self.rows[at - 1].number + 1 == self.rows[at].number and is_figure(cells[-1]):
            return 0
        cells = [folded(cell) for cell in cells]
        for labels in (cells, cells[1:]):
            below = [folded(row.first) for row in self.rows[at + 1 : at + 1 + len(labels)]]
            known = len(set(below)) == len(labels) and {*below, *labels} <= names
            if len(labels) > 1 and (known or sorted(below) == sorted(labels)):
                return 1 + len(labels)
        return 0

    def titled(self, at: int, announced: bool) -> int:
        """The same for a matrix without labels or with wrong ones, which needs a title."""

        def outside(index: int) -> bool:
            row = self.rows[index]
            few = len(row.filled) < 3 and not is_figure(row.first)
            prose = not is_figure(row.values[-1]) and (index == at or len(row.filled) == 1)
            fleet = self.vocabulary.rich and self.fleet_column(row, []) is not None
            return bool(few and (prose or self.setting(row.first))) or fleet or self.is_header(index)

        if not self.announces(self.rows[at]) and (not announced or outside(at)):
            return 0
        ends = (i for i in range(at + 1, len(self.rows)) if outside(i) or self.announces(self.rows[i]))
        return next(ends, len(self.rows)) - at

    def is_header(self, at: int) -> bool:
        cells = self.rows[at].values
        if len(cells) < 2 or any(map(is_figure, cells)):
            return False
        if len(cells) == 2 and self.setting(cells[0]) == "backhauls":  # "backhauls, no" names no columns
            return False
        if len(cells) == 2 and words(cells[0]) == "name":  # may be the setting
            after = self.rows[at + 1 : at + 2]
            if not after or self.setting(after[0].first) not in ("", "depot"):
                return False
        return self.vocabulary.count(cells) > 1 or "kind" in map(words, cells[:1] + cells[2:])

    def take_stacked_settings(self, at: int) -> int:
        """Settings that have their values below them. Returns how many rows were taken."""
        cells, after = self.rows[at].filled, self.rows[at + 1 : at + 3]
        if len(cells) < 2 or not after or any(is_figure(c) or not self.setting(c) for _, c in cells):
            return 0
        below = [row for row in after if row.filled[-1][0] == cells[-1][0] and is_figure(row.values[-1])]
        below = [row for row in below if not self.setting(row.first)]
        if self.setting(cells[0][1]) == "name" or below != after[:1]:
            return 0
        for index, cell in cells:
            margin = (index - 1) * [None]
            self.layout.loose.append(after[0]._replace(cells=[*margin, cell, after[0].cell(index)]))
        return 2

    def fleet_column(self, row: Row, titles: list[str]) -> int | None:
        """If the row heads a table of vehicles, the column of their capacity, or of a cost or limit."""
        vocabulary = self.vocabulary
        if len(row.values) < 2 or any(map(is_figure, row.values)):
            return None
        heads = {index: cell for index, cell in row.filled if not vocabulary.skips(cell)}
        meaning = vocabulary.vehicle if vocabulary.rich else vocabulary.setting
        columns = {meaning(cell).field: index for index, cell in reversed(heads.items())}
        fields = {vocabulary.column(c).field for c in heads.values() if not re.fullmatch(COUNT, words(c))}
        names = map(words, (self.name, *titles[-1:], *heads.values()))
        named = any(re.match(rf"{FLEET}|({COUNT}|number)$", name) for name in names)
        if not vocabulary.rich:
            return columns.get("capacity") if named and not fields & PLACED else None
        named |= "count" in columns or "vehicles" in fields
        named |= any(re.fullmatch(TYPE, words(cell)) for cell in heads.values())
        leading = (words(name) for name in (self.name, *titles[-1:], row.first))
        if any(re.fullmatch(rf"{FLEET}( (types?|id|name))?( csv)?", name) for name in leading):
            sizes = {index for index, cell in heads.items() if meaning(cell).field == "capacity"}
            fields -= {vocabulary.column(heads[index]).field for index in sizes}  # Volume is no demand here
        if not named or fields & {*PLACED, "prize"} or any(map(_names_places, heads.values())):
            return None
        return next((columns[name] for name in FOR_FLEET[:-1] if name in columns), None)

    def take_vehicles(self, at: int, titles: list[str]) -> int:
        """A table of vehicles. Returns how many rows were taken."""
        vocabulary = self.vocabulary
        if at + 1 == len(self.rows) or (size := self.fleet_column(self.rows[at], titles)) is None:
            return 0
        header, start = self.with_second_line(at)
        ends = (i for i in range(start, len(self.rows)) if not self.is_vehicle(i, size, self.rows[start]))
        if (end := next(ends, len(self.rows))) == start:
            return 0
        if not any(
            map(is_figure, self.rows[start].values if vocabulary.rich else [self.rows[start].cell(size)])
        ):
            return 0
        rows = [row for row in self.rows[start:end] if not TOTAL.fullmatch(words(row.first))]
        if vocabulary.rich:
            settings, columns = fleet_columns(header, rows, vocabulary, self.reading)
            self.layout.types.append((Block([self.name], [header, *rows]), columns))
        else:
            settings, fleet = read_fleet(header, rows, vocabulary, self.reading)
            self.layout.fleet += fleet
        self.layout.loose += settings
        return end - at

    def is_vehicle(self, at: int, size: int, first: Row) -> bool:
        """Beyond a blank row, it must have the first vehicle's capacity, which is in the column `size`.

        In a mixed fleet, it may instead fill more than the two cells of a setting.
        """
        row, key = self.rows[at], self.rows[at].first
        rich = self.vocabulary.rich
        alike = row.cell(size) == first.cell(size)
        alike |= rich and len(row.filled) > 2 and any(map(is_figure, row.values))
        if row.number > self.rows[at - 1].number + 1 and not alike:
            return False
        title = False
        if len(row.filled) == 1 and at + 1 < len(self.rows):
            title = self.is_header(at + 1) or (rich and bool(self.labelled(at + 1, None)))
        setting = self.setting(key) not in ("", "depot", "vehicles")
        if rich and row is not first:
            setting |= self.fleet_column(row, []) is not None or bool(self.labelled(at, None))
            setting |= not row.filled[2:] and bool(LIMIT.search(words(key)))
        return not (title or setting or self.announces(row) or self.is_header(at))

    def with_second_line(self, at: int) -> tuple[Row, int]:
        """The headings, joined with a line of units or of subheadings below them, and the next row."""
        header = self.rows[at]
        if at + 1 == len(self.rows):
            return header, at + 1
        below = self.rows[at + 1]
        cells = header.cells + (len(below.cells) - len(header.cells)) * [None]
        for index, cell in below.filled:
            unit = text_of(cell).strip("()[]")
            if cell in (cells[index], "-"):
                continue
            if cells[index] and (is_unit(unit) or re.match("hh|deg|°", unit) and REMARK.fullmatch(unit)):
                cells[index] = f"{cells[index]} ({unit})"
            elif self.vocabulary.column(cell).field not in ("", "id", "name", "base"):
                cells[index] = cell
            else:
                return header, at + 1
        return header._replace(cells=cells), at + 2
