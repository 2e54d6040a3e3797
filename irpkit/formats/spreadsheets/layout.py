"""Finding the tables of places and the matrix among a file's rows. What is left may be settings."""

import re
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Any

from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.headings import (
    CUSTOMER,
    DEPOT,
    TRUCK,
    Vocabulary,
    count_headings,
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
MATRIX = re.compile(
    r"((road|travel|driving|distance|time|duration|cost) )*(matrix|distances)( in)?( \w{1,10})?"
)


@dataclass
class Block:
    titles: list[str]  # its sheet's name, any line above it, and a matrix's corner
    rows: list[Row]  # with the headings first


@dataclass
class Layout:
    tables: list[Block] = field(default_factory=list)
    matrices: list[Block] = field(default_factory=list)
    loose: list[Row] = field(default_factory=list)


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
        self.name, self.kind_at = rows[0].sheet.removeprefix("sheet "), list[int]()

    def scan(self) -> None:
        rows, at, table = self.rows, 0, None
        announced, title = bool(re.search("matrix|distance", self.name, re.I)), ""
        while at < len(rows):
            row, end, cells = rows[at], at + 1, filled(rows[at])
            alone = len(cells) == 1 and not is_figure(cells[0][1])
            if table and (row.cells == table.rows[0].cells or self.has_kind(row)):
                table.rows += [row] * (row.cells != table.rows[0].cells)
            elif alone and self.announces(row):
                announced, title, table = True, cells[0][1], None
            elif size := self.square(at, table) or self.ragged(at, announced):
                end, announced, table = at + size, False, None
                self.add_matrix(rows[at:end], title)
            elif size := self.of_vehicles(at):
                end, table = at + size, None
            elif self.is_header(at):
                header, end = self.with_second_line(at)
                table, announced = Block([self.name, title], [header]), False
                self.kind_at = [i for i, c in filled(header) if self.vocabulary.column(c).field == "kind"]
                self.layout.tables.append(table)
            else:
                title = text_of(cells[0][1]) if alone else ""
                (table.rows if table else self.layout.loose).append(row)
            at = end

    def add_matrix(self, rows: list[Row], title: str) -> None:
        first = text_of(first_of(rows[0]))
        corner = "" if first in (text_of(first_of(row)) for row in rows[1:]) else first
        titles = [self.name, title, corner]
        if any(each and self.vocabulary.skips(each) for each in titles):
            self.reading.note(f"Passed over, as asked: the matrix at {rows[0].place()}")
        else:
            self.layout.matrices.append(Block(titles, rows))

    def has_kind(self, row: Row) -> bool:
        return any(kind_of(row.cell(index)) for index in self.kind_at)

    def announces(self, row: Row) -> bool:
        return bool(MATRIX.fullmatch(words(first_of(row))))

    def square(self, at: int, table: Block | None) -> int:
        """The rows of a matrix whose first one repeats the labels that begin the others, or 0."""
        cells = [text_of(cell) for _, cell in filled(self.rows[at])]
        if at + 1 == len(self.rows) or text_of(first_of(self.rows[at + 1])) not in cells:
            return 0
        if table and self.rows[at - 1].number + 1 == self.rows[at].number and is_figure(cells[-1]):
            return 0
        for labels in (cells, cells[1:]):
            below = [text_of(first_of(row)) for row in self.rows[at + 1 : at + 1 + len(labels)]]
            if len(labels) > 1 and sorted(below) == sorted(labels):
                return 1 + len(labels)
        return 0

    def ragged(self, at: int, announced: bool) -> int:
        """The rows of a matrix without labels or with wrong ones, or 0. It needs the word matrix."""

        def other(index: int) -> bool:
            row = self.rows[index]
            few = len(filled(row)) < 3 and not is_figure(first_of(row))
            setting = few and (len(filled(row)) == 1 or self.vocabulary.setting(first_of(row)).field)
            return bool(setting) or self.is_header(index)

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

    def of_vehicles(self, at: int) -> int:
        """Settings side by side with their values below are turned round. Several vehicles are refused."""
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
        listed = re.match(rf"({TRUCK}|fleet)s?\b", words(cells[0][1])) or re.fullmatch(
            f"({TRUCK}|fleet)s?", words(self.name)
        )
        if listed and "capacity" in keys and not {"x", "longitude"} & self.fields(row):
            self.reading.fault(
                row.place(),
                "a table of vehicles, but mixed fleets are not modelled; "
                "put the settings capacity and vehicles in its place",
            )
            others = (i for i in range(at + 1, len(self.rows)) if self.is_header(i))
            return next(others, len(self.rows)) - at
        return 0

    def fields(self, row: Row) -> set[str]:
        return {self.vocabulary.column(cell).field for _, cell in filled(row)}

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
