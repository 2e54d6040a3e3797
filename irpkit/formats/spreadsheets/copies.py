"""Rows that stand for the same place: a customer's further orders, and a depot's copy where routes end."""

import math

from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.headings import GOODS
from irpkit.formats.spreadsheets.matrices import Grid
from irpkit.formats.spreadsheets.places import Entry, listed


def tell_orders(entries: list[Entry], reading: Reading) -> list[int]:
    """Name the further orders of a customer apart. Returns, for each row, the first row of its place."""
    firsts: dict[object, int] = {}
    sites, names, typed = [], {entry.name for entry in entries}, set[object]()
    for index, entry in enumerate(entries):
        is_order = entry.name and entry.kind == "customer"
        sites.append(firsts.setdefault((entry.name, entry.point()), index) if is_order else index)
        if sites[-1] != index and tuple(entry.row.cells) in typed:
            fix = "delete it, or if it is another order, number the orders in a column 'order no'"
            reading.fault(entry.row.place(), f"the row of {entry.name!r} stands twice; {fix}")
        typed.add(tuple(entry.row.cells))
    counts: dict[int, int] = {}
    for index, site in enumerate(sites):
        while site != index and entries[index].name in names:
            counts[site] = counts.get(site, 1) + 1
            entries[index].name = f"{entries[site].name} ({counts[site]})"
    if counts:
        reading.warn(
            f"each order of {listed([entries[site] for site in counts])} is a stop of its own, perhaps of "
            "another vehicle; to deliver them together, add them up in one row"
        )
    return sites


def join_depot_copy(entries: list[Entry], grids: dict[str, Grid], literal: bool, reading: Reading) -> None:
    """Many models end their routes at a copy of the depot. No road leaves it, and none enters the depot.

    Takes that copy out of the entries and the matrices, unless the file is to be read literally.
    """
    matrix = grids["matrix"]
    depots = [index for index, entry in enumerate(entries) if entry.kind == "depot"]
    pairs = _depots_with_copies(entries, matrix, depots)
    for start, end in pairs:
        depot = entries[start]
        copy = entries[end]
        text = f"no road leaves {listed([copy])}, so it seems a copy of the depot {listed([depot])}"
        if literal or pairs[1:]:
            reading.warn(f"{text}, but is read as a place; put its column in the depot's, and delete it")
            continue
        reading.warn(f"{text}. It is left out after all, and its column gives the ways back to the depot")
        closing = [entry.cells["due", ""] for entry in (depot, copy) if entry.has("due")]
        if closing and not any(cell.bad for cell in closing):
            depot.cells["due", ""] = min(closing, key=lambda cell: cell.value)
        for grid in filter(None, grids.values()):
            for index, row in enumerate(grid):
                row[start] = 0.0 if index == start else row[end]
                del row[end]
            del grid[end]
        del entries[end]
    if not literal and not pairs:
        _warn_of_copies(entries, matrix, depots, reading)


def _depots_with_copies(entries: list[Entry], matrix: Grid, depots: list[int]) -> list[tuple[int, int]]:
    """Pairs of a depot and a place that seems to be its copy, as indices of the entries."""
    if not matrix or len(depots) > 2:  # the copy may be listed as a second depot
        return []
    longest = max((value for row in matrix for value in row if value < math.inf), default=0)

    def is_filler(values: list[float]) -> bool:
        return len(set(values)) == 1 and (values[0] in (0, math.inf) or values[0] == longest >= 999)

    pairs = []
    for end, entry in enumerate(entries):
        if entry.kind not in ("depot", "customer") or entry.has(*GOODS):
            continue
        for start in depots:
            others = [index for index in range(len(entries)) if index not in (start, end)]
            if start == end or not is_filler([matrix[end][other] for other in others]):
                continue
            home = [matrix[other][start] for other in others]
            there = [matrix[other][end] for other in others]
            if len(others) > 1 and there != len(others) * home[:1] and (is_filler(home) or home == there):
                pairs.append((start, end))
    return pairs


def _warn_of_copies(entries: list[Entry], matrix: Grid, depots: list[int], reading: Reading) -> None:
    homes = {entries[depot].point() for depot in depots}
    loaded = any(entry.has(*GOODS) for entry in entries)
    for index, entry in enumerate(entries):
        if entry.kind != "customer":
            continue
        at_depot = any(matrix[d][index] == 0 for d in depots) if matrix else entry.point() in homes
        if len(matrix) > 2 and not any(matrix[index]):
            fix = "if it is a copy of a depot, put its column in the depot's, and delete it"
            if entry.has(*GOODS):
                fix = "if they stand for closed roads, give closed_road=0"
            reading.warn(f"the zeros in the matrix's row of {listed([entry])} are free roads; {fix}")
        elif at_depot and loaded and not entry.has(*GOODS):
            reading.warn(f"{listed([entry])} is a customer; if it is a copy of the depot, delete it")
