"""A distance matrix in a sheet: whole or half, labelled or not, with any closed roads."""

import math
import re
from itertools import combinations, permutations, zip_longest
from statistics import StatisticsError, correlation
from typing import Any

import numpy as np

from irpkit.core.errors import InputError, unknown
from irpkit.core.records import LARGEST
from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.cells import folded, is_figure, number
from irpkit.formats.spreadsheets.layout import Block
from irpkit.formats.spreadsheets.places import Entry
from irpkit.formats.spreadsheets.rows import Row
from irpkit.formats.spreadsheets.units import TIME, known

CLOSED = ("inf", "+inf", "infinity", "∞", "closed", "x", "-")
Grid = list[list[float]]  # NaN where a cell is blank


def unit_of(matrix: Block) -> str:
    """From its sheet's name, its title or its corner."""
    text = " ".join(matrix.titles).lower()
    for word in reversed(re.findall(r"[a-z]+", re.sub(r"\w's", "", text))):
        if (unit := known(word)) and unit.kind in ("length", "time") and unit.size < 24:
            return word
    return TIME * bool(re.search("time|duration", text))


def labels_of(matrix: Block) -> set[str]:
    header = [text_of(cell) for cell in matrix.rows[0].values]
    return set(header) if all(text_of(row.first) in header for row in matrix.rows) else set()


def parse_matrix(
    block: Block, entries: list[Entry], mark: str | None, literal: bool, order: str, reading: Reading
) -> Grid:
    """From a row to a column. Labelled by names or ids in any order, or unlabelled in the given `order`.

    Unless `literal`, as where irpkit wrote it, a half that is all zeros or dashes counts as empty.
    """
    rows, size, header = block.rows, len(entries), block.rows[0]
    names = [entry.name for entry in entries]
    top = [text_of(cell) for cell in header.values]
    labelled = len(rows) == size + 1 or any(text in names and not is_figure(text) for text in top[1:])
    rows = rows[labelled:]
    if len(rows) != size:
        absent = [f"; it lacks {name!r}" for name in names if labelled and name not in top]
        cause = f"the matrix has {len(rows)} rows, but there are {size} places"
        reading.fault(header.place(), cause + "".join(absent[:1]))
        return []
    margin, faults = min(row.filled[0][0] for row in rows), len(reading.faults)
    down = across = list(range(size))
    if labelled:
        columns = [column for column, _ in header.filled][-size:]
        down = across = _positions([(header, column) for column in columns], entries, reading)
    corner = [row.cell(margin) for row in rows[:2]]
    if beside := (labelled and columns[0] > margin) or not all(map(_is_distance, corner)):
        down, margin = _positions([(row, margin) for row in rows], entries, reading), margin + 1
    grid = [[_distance(row, margin + b, mark, reading) for b in range(size)] for row in rows]
    for row in (row for row in rows if row.filled[-1][0] >= margin + size):
        reading.fault(row.place(), f"expected {size} distances, and there are more")
    if len(across) < size:
        reading.fault(header.place(), f"expected {size} labels")
    if len(reading.faults) > faults:
        return []
    if not (labelled or beside):
        down = across = _order(grid, entries, order, literal, reading)
    elif not labelled and not any(grid[a][a] > 0 for a in range(size)):
        across = down
    if down == across and size > 2 and not literal:
        _clear_padding(grid, rows, margin, reading)
    _fill_blanks(grid, rows, margin, down, across, reading)
    matrix = [size * [0.0] for _ in range(size)]
    for a, row, values in zip(down, rows, grid, strict=True):
        for column, (b, value) in enumerate(zip(across, values, strict=True), margin):
            if a != b:
                matrix[a][b] = math.inf if math.isnan(value) else value
            elif 0 < value < 999:  # a large number only bars the way from a place to itself
                reading.fault(row.place(column), f"expected 0, got {row.cell(column)!r:.30}")
    if re.match(r"(to|destination)\b.*\b(from|origin)", block.titles[-1], re.I):
        reading.note("The matrix goes from column to row, as its corner says")
        return [list(column) for column in zip(*matrix, strict=True)]
    return matrix


def _clear_padding(grid: Grid, rows: list[Row], margin: int, reading: Reading) -> None:
    pairs = list(combinations(range(len(grid)), 2))
    for half in (pairs, [(b, a) for a, b in pairs]):
        if all(text_of(rows[a].cell(margin + b)).lower() in ("-", "x") or grid[a][b] == 0 for a, b in half):
            reading.warn("one half of the matrix is all zeros or dashes, and is taken as empty")
            for a, b in half:
                grid[a][b] = math.nan
            return


def _fill_blanks(
    grid: Grid, rows: list[Row], margin: int, down: list[int], across: list[int], reading: Reading
) -> None:
    """Mirror a half matrix, and warn of the blanks that are left."""
    size, last = len(grid), rows[-1]
    blanks = [(a, b) for a, b in np.argwhere(np.isnan(grid)).tolist() if down[a] != across[b]]
    above = sum(a < b for a, b in blanks)
    if down == across and size * (size - 1) // 2 in (above, len(blanks) - above):
        reading.note("The matrix is half filled, so its distances hold both ways")
        for a, b in blanks:
            grid[a][b] = grid[b][a]
        blanks = [(a, b) for a, b in blanks if math.isnan(grid[a][b])]
    elif (size - 1, len(last.cells) - margin) in blanks and not last.sheet.startswith("sheet "):
        reading.fault(last.place(len(last.cells)), "expected a distance or inf; is the file cut short?")
    if blanks:
        first = rows[blanks[0][0]].place(margin + blanks[0][1])
        where = f"{len(blanks):,}, from {first} on"
        reading.warn(f"blank cells of the matrix are taken as closed roads: {where}")


def _is_distance(cell: Any) -> bool:
    return cell is None or is_figure(cell) or str(cell).lower() in CLOSED


def _distance(row: Row, column: int, mark: str | None, reading: Reading) -> float:
    if (cell := row.cell(column)) is None:
        return math.nan
    try:
        value = math.inf if isinstance(cell, str) and cell.lower() in CLOSED else number(cell, mark)
        if not 0 <= value <= LARGEST and value != math.inf:
            raise InputError(f"expected a distance of at least 0, got {cell!r:.30}")
        return value
    except InputError as error:
        reading.fault(row.place(column), error)
        return 0.0


def _positions(cells: list[tuple[Row, int]], entries: list[Entry], reading: Reading) -> list[int]:
    """The place of each label, by the column of names or ids that fits most, as typed or else folded."""
    columns = [[entry.name for entry in entries], *zip_longest(*(entry.labels for entry in entries))]
    options = [
        ({key(name): index for index, name in enumerate(names) if name}, key)
        for key in (text_of, folded)
        for names in columns
    ]
    free, key = max(options, key=lambda o: len({o[1](row.cell(at)) for row, at in cells} & set(o[0])))
    positions = []
    for row, column in cells:
        if key(label := text_of(row.cell(column))) not in free:
            names = filter(None, (entries[index].name for index in free.values()))
            cause = f"in the matrix, a repeated or {unknown('place', label, names)}"
            reading.fault(row.place(column), cause)
        positions.append(free.pop(key(label), 0))
    return positions


def _order(grid: Grid, entries: list[Entry], asked: str, literal: bool, reading: Reading) -> list[int]:
    """The places of an unlabelled matrix: by row or by id. Without ids, depots may come first."""
    rows, numbers = list(range(len(entries))), [int(entry.kind == "customer") for entry in entries]
    for labels in zip(*(entry.labels for entry in entries), strict=False):
        found = (re.fullmatch(r"\D*(\d{1,18})", folded(label)) for label in labels)
        ids = [int(match[1]) if match else 0 for match in found]  # the depot may have no number
        if len(set(ids)) == len(rows) and not (literal and len(entries[0].labels) == 1):
            numbers = ids
            break
    by_id = sorted(rows, key=numbers.__getitem__)
    fits = {"rows": _fit(grid, entries), "ids": _fit(grid, [entries[index] for index in by_id])}
    counted = sorted(numbers) in (rows, [index + 1 for index in rows])
    shown = max(fits, key=fits.__getitem__) if max(fits.values()) > 0.7 else ""
    order = "rows" if by_id == rows else asked or shown or ("ids" if counted else "rows")
    text = f"The matrix has no labels, and is taken in the order of the places' {order}"
    if fits.get(order, 0) < 0 and len(rows) > 3 and not (literal or asked):
        reading.warn(f"{text}, but then does not fit the coordinates; label it if it has another order")
    elif by_id == rows or asked or shown == "rows":
        reading.note(text)
    else:
        other, how = ("rows", "row") if order == "ids" else ("ids", "id or has the depots first")
        reading.warn(f"{text}; if it goes by {how}, label it or give matrix_order={other!r}")
    return by_id if order == "ids" else rows


def _fit(grid: Grid, entries: list[Entry]) -> float:
    """How well the first distances correlate with the straight lines between these places."""
    try:
        points = [[entry.cells[axis, ""].value for axis in "xy"] for entry in entries[:50]]
        pairs = [(a, b) for a, b in permutations(range(len(points)), 2) if 0 < grid[a][b] < math.inf]
        lines = [math.dist(points[a], points[b]) for a, b in pairs]
        return correlation([grid[a][b] for a, b in pairs], lines)
    except (KeyError, TypeError, StatisticsError):  # coordinates are missing, bad or all alike
        return 0.0
