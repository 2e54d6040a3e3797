"""Finding the tables of places and the matrix among a file's rows. What is left may be settings."""

import re
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Any

from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.fleets import COUNT, FLEET, Vehicles, read_fleet
from irpkit.formats.spreadsheets.headings import (
    CUSTOMER,
    DEPOT,
    LABELLING,
    LIMIT,
    Vocabulary,
    count_headings,
    folded,
    skipping,
    words,
)
from irpkit.formats.spreadsheets.numbers import is_figure
from irpkit.formats.spreadsheets.rows import Row, filled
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


@dataclass
class Block:
    titles: list[str]  # its sheet's name, the lines above it, and a matrix's corner
    rows: list[Row]  # with the headings first


@dataclass
class Layout:
    tables: list[Block] = field(default_factory=list)
    matrices: list[Block] = field(default_factory=list)
    loose: list[Row] = field(default_factory=list)
    fleet: list[Vehicles] = field(default_factory=list)
    names: set[str] = field(default_factory=set)  # the ids and names in the tables, folded


def kind_of(cell: Any) -> str:
    name = words(cell)
    return next((kind for kind, others in KINDS.items() if re.fullmatch(f"({others})s?", name)), "")


def first_of(row: Row) -> Any:
    return next(cell for cell in row.cells if cell is not None)


def find_layout(rows: list[Row], vocabulary: Vocabulary, reading: Reading) -> Layout:
    layout = Layout()
    for sheet, group in groupby(rows, lambda row: row.sheet):
        if sheet and vocabulary.skips(sheet.removeprefix("sheet ")):
            reading.note(f"Passed over, as asked: {sheet}")
        else:
            Sheet(list(group), layout, vocabulary, reading).scan()
    if not layout.tables:
        _take_unknown_headings(layout, reading)
    _refuse_extras(layout, reading)
    return layout


def _take_unknown_headings(layout: Layout, reading: Reading) -> None:
    """Text above numbers is a table too. Its headings are then refused one by one."""
    for index, pair in enumerate(pairwise(layout.loose)):
        cells, below = ([cell for _, cell in filled(row)] for row in pair)
        if len(cells) > 2 and not any(map(is_figure, cells)) and sum(map(is_figure, below)) > 1:
            layout.tables, layout.loose = [Block([""], layout.loose[index:])], layout.loose[:index]
            return
    reading.fault("", "no table of places: expected a row of headings, such as name, x, y, demand")


def _refuse_extras(layout: Layout, reading: Reading) -> None:
    for header in (table.rows[0] for table in layout.tables):
        if {"from", "to"} <= set(map(words, header.cells)) and len(filled(header)) < 5:
            reading.fault(
                header.place(), "a list of roads; give them as a matrix, with a row for each place"
            )
    for matrix in layout.matrices[1:]:
        titles = [each for each in matrix.titles if each and each not in layout.matrices[0].titles]
        cause = (
            "a second matrix, but a separate time matrix is not modelled; give the setting speed instead"
        )
        reading.fault(matrix.rows[0].place(), cause + (f", and {skipping(titles[0])}" if titles else ""))


class Sheet:
    def __init__(self, rows: list[Row], layout: Layout, vocabulary: Vocabulary, reading: Reading) -> None:
        self.rows, self.layout, self.vocabulary, self.reading = rows, layout, vocabulary, reading
        self.name, self.heads = rows[0].sheet.removeprefix("sheet "), dict[int, str]()

    def scan(self) -> None:
        rows, at, table, titles = self.rows, 0, None, list[str]()
        announced = bool(re.search("matrix|distance", self.name, re.I))
        while at < len(rows):
            if not table:
                self.cut_off_settings(at)
            row, end, cells = rows[at], at + 1, [text_of(cell) for _, cell in filled(rows[at])]
            alone = not is_figure(first_of(row)) and all(is_unit(cell.strip("()[]")) for cell in cells[1:])
            if table and (row.cells == table.rows[0].cells or self.has_kind(row)):
                table.rows += [row] * (row.cells != table.rows[0].cells)
            elif size := self.square(at, table) or (not alone and self.ragged(at, announced)):
                self.add_matrix(rows[at : at + size], titles)
                end, announced, table, titles = at + size, False, None, []
            elif alone and self.announces(row):
                announced, titles, table = True, [" ".join(cells)], None
            elif size := self.of_vehicles(at, titles):
                end, table = at + size, None
            elif self.is_header(at):
                header, end = self.with_second_line(at)
                table, announced, titles = Block([self.name, *titles], [header]), False, []
                self.heads = {index: self.vocabulary.column(cell).field for index, cell in filled(header)}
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
        gap = next(
            (i for i in range(filled(first)[0][0], len(first.cells)) if first.cells[i] is None), None
        )
        gap = len(first.cells) if gap is None else gap
        left = [cell for cell in first.cells[:gap] if cell is not None]
        if len(left) < 3 or any(map(is_figure, left)) or count_headings(left, self.vocabulary) < 2:
            return
        end = next((i for i in range(at, len(rows)) if rows[i].cell(gap) is not None), len(rows))
        beside = {i: rows[i].cells[gap:] for i in range(at, end) if any(rows[i].cells[gap:])}
        sides = [rows[i]._replace(cells=gap * [None] + cells) for i, cells in beside.items()]
        if any(map(self.is_setting, sides)):
            self.layout.loose += sides
            kept = [row._replace(cells=row.cells[:gap]) for row in rows[at:end]]
            rows[at:end] = [row for row in kept if filled(row)]

    def is_setting(self, row: Row) -> bool:
        key, *values = [cell for _, cell in filled(row)]
        if values and is_figure(values[0]):
            return isinstance(key, str) and bool(
                self.vocabulary.setting(key).field or LIMIT.search(words(key))
            )
        return words(key) == "problem" or bool(re.fullmatch(r"[^=:\d]+[=:] ?\d.*", text_of(key)))

    def add_matrix(self, rows: list[Row], titles: list[str]) -> None:
        first = text_of(first_of(rows[0]))
        corner = "" if first in (text_of(first_of(row)) for row in rows[1:]) else first
        titles = [self.name, *titles, corner]
        if any(each and self.vocabulary.skips(each) for each in titles):
            self.reading.note(f"Passed over, as asked: the matrix at {rows[0].place()}")
        else:
            self.layout.matrices.append(Block(titles, rows))

    def has_kind(self, row: Row) -> bool:
        return any(kind_of(row.cell(index)) for index, head in self.heads.items() if head == "kind")

    def announces(self, row: Row) -> bool:
        return bool(MATRIX.fullmatch(words(first_of(row))))

    def square(self, at: int, table: Block | None) -> int:
        """The rows of a matrix whose first one names the same places as begin the others, or 0."""
        cells, names = [cell for _, cell in filled(self.rows[at])], self.layout.names
        if table and self.rows[at - 1].number + 1 == self.rows[at].number and is_figure(cells[-1]):
            return 0
        cells = [folded(cell) for cell in cells]
        for labels in (cells, cells[1:]):
            below = [folded(first_of(row)) for row in self.rows[at + 1 : at + 1 + len(labels)]]
            known = len(set(below)) == len(labels) and {*below, *labels} <= names
            if len(labels) > 1 and (known or sorted(below) == sorted(labels)):
                return 1 + len(labels)
        return 0

    def ragged(self, at: int, announced: bool) -> int:
        """The rows of a matrix without labels or with wrong ones, or 0. It needs the word matrix."""

        def other(index: int) -> bool:
            row = self.rows[index]
            few = len(filled(row)) < 3 and not is_figure(first_of(row))
            prose = not is_figure(filled(row)[-1][1]) and (index == at or len(filled(row)) == 1)
            return bool(few and (prose or self.vocabulary.setting(first_of(row)).field)) or self.is_header(
                index
            )

        if not self.announces(self.rows[at]) and (not announced or other(at)):
            return 0
        ends = (i for i in range(at + 1, len(self.rows)) if other(i) or self.announces(self.rows[i]))
        return next(ends, len(self.rows)) - at

    def is_header(self, at: int) -> bool:
        cells = [cell for _, cell in filled(self.rows[at])]
        if len(cells) < 2 or any(map(is_figure, cells)):
            return False
        if len(cells) == 2 and words(cells[0]) == "name":  # may be the setting
            after = self.rows[at + 1 : at + 2]
            if not after or self.vocabulary.setting(first_of(after[0])).field not in ("", "depot"):
                return False
        return count_headings(cells, self.vocabulary) > 1 or "kind" in map(words, cells[:1] + cells[2:])

    def of_vehicles(self, at: int, titles: list[str]) -> int:
        """The rows of settings that have their values below them, or of a table of vehicles, or 0."""
        row, after = self.rows[at], self.rows[at + 1 : at + 3]
        cells = filled(row)
        if len(cells) < 2 or not after or any(is_figure(cell) for _, cell in cells):
            return 0
        keys = [self.vocabulary.setting(cell).field for _, cell in cells]
        below = [r for r in after if filled(r)[-1][0] == cells[-1][0] and is_figure(filled(r)[-1][1])]
        below = [r for r in below if not self.vocabulary.setting(first_of(r)).field]
        if all(keys) and keys[0] != "name" and below == after[:1]:
            blank = len(after[0].cells) * [None]
            for index, cell in cells:
                turned = [*blank[: max(0, index - 1)], cell, after[0].cell(index)]
                self.layout.loose.append(after[0]._replace(cells=turned))
            return 2
        heads = {index: cell for index, cell in cells if not self.vocabulary.skips(cell)}
        size = next(
            (i for (i, _), key in zip(cells, keys, strict=True) if key == "capacity" and i in heads), None
        )
        fields = {
            self.vocabulary.column(c).field for c in heads.values() if not re.fullmatch(COUNT, words(c))
        }
        names = map(words, (self.name, *titles[-1:], *heads.values()))
        if (
            size is None
            or fields & PLACED
            or not any(re.match(rf"{FLEET}|({COUNT}|number)$", n) for n in names)
        ):
            return 0
        header, start = self.with_second_line(at)
        end = start
        while end < len(self.rows) and self.is_vehicle(end, size, self.rows[start]):
            end += 1
        if end == start or not is_figure(self.rows[start].cell(size)):
            return 0
        settings, fleet = read_fleet(header, self.rows[start:end], self.vocabulary, self.reading)
        self.layout.loose += settings
        self.layout.fleet += fleet
        return end - at

    def is_vehicle(self, at: int, size: int, first: Row) -> bool:
        """Beyond a blank row, it must have the first vehicle's capacity, which is in the column `size`."""
        row, key = self.rows[at], first_of(self.rows[at])
        if row.number > self.rows[at - 1].number + 1 and row.cell(size) != first.cell(size):
            return False
        title = len(filled(row)) == 1 and at + 1 < len(self.rows) and self.is_header(at + 1)
        setting = self.vocabulary.setting(key).field not in ("", "depot", "vehicles")
        return not (title or setting or self.announces(row) or self.is_header(at))

    def with_second_line(self, at: int) -> tuple[Row, int]:
        """The headings, joined with a line of units or of subheadings below them, and the next row."""
        header, after = self.rows[at], self.rows[at + 1 : at + 2]
        cells = header.cells + (len(after[0].cells) - len(header.cells)) * [None] if after else []
        for index, cell in filled(after[0]) if after else ():
            unit = text_of(cell).strip("()[]")
            if cell == cells[index]:
                continue
            if cells[index] and (is_unit(unit) or re.match("hh|deg|°", unit) and REMARK.fullmatch(unit)):
                cells[index] = f"{cells[index]} ({unit})"
            elif self.vocabulary.column(cell).field not in ("", "id", "name", "base"):
                cells[index] = cell
            else:
                return header, at + 1
        return (header._replace(cells=cells), at + 2) if after else (header, at + 1)
