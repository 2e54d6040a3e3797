"""Turning the cells of columns and settings into numbers, each with the unit that it was given in."""

import dataclasses
import re
from dataclasses import dataclass
from typing import Any

from irpkit.core.errors import InputError
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.clock import Clock
from irpkit.formats.spreadsheets.numbers import Numbers, with_unit
from irpkit.formats.spreadsheets.rows import Formatted, Row
from irpkit.formats.spreadsheets.units import DURATIONS, MOMENTS, ROLES

ANGLES = ("longitude", "latitude")
CLOCK = "h (clock)"  # the unit of a cell that was a clock time


@dataclass(slots=True)
class Cell:
    row: Row
    column: int
    value: Any
    unit: str = ""
    bad: bool = False

    def fail(self, cause: object, reading: Reading) -> None:
        self.bad = True
        reading.fault(self.row.place(self.column), cause)


@dataclass
class Series:
    """The cells of one column or setting."""

    title: str
    place: str
    field: str
    part: str = ""
    unit: str = ""
    cells: list[Cell] = dataclasses.field(default_factory=list)

    def units(self) -> list[str]:
        return list(dict.fromkeys(cell.unit for cell in self.cells if not cell.bad)) or [self.unit]


def read_numbers(
    series: list[Series], distances: list[Any], mark: str | None, usual: str | None, reading: Reading
) -> Numbers:
    """`mark` is the declared decimal mark, and `usual` the one to assume if no cell shows it.

    Coordinates are often pasted from a map, so their points say nothing about the other cells.
    """

    def values(*names: str, inside: bool = True) -> list[Any]:
        return [cell.value for each in series if (each.field in names) == inside for cell in each.cells]

    for each in series:
        rate = re.search(r"(/|\bper ).*", each.unit) if "money" in ROLES.get(each.field, ()) else None
        for cell in each.cells:
            cell.value, unit = with_unit(cell.value)
            cell.unit = unit or (cell.value.unit if isinstance(cell.value, Formatted) else each.unit)
            if rate and not re.search(r"/|\bper ", cell.unit):  # $30 below the heading "cost per t"
                cell.unit += f" {rate[0]}"
    where = ("x", "y", *ANGLES)
    numbers, located = (
        Numbers(values(*where, *MOMENTS, inside=False) + distances, mark),
        Numbers(values(*where)),
    )
    clock = Clock(values(*MOMENTS), any(each.field == "speed" for each in series))
    shown = None if clock.terse else Numbers(values(*MOMENTS)).mark
    numbers.mark = numbers.mark or shown or ("," if located.mark == "," else usual)
    located.mark = located.mark or numbers.mark
    for each in series:
        timed = each.field in (*MOMENTS, *DURATIONS)
        for cell in each.cells:
            try:
                hours = clock.hours(cell.value, each.field in MOMENTS, cell.unit) if timed else None
                if hours is not None:
                    if re.fullmatch("mm?:ss", cell.unit, re.I):
                        hours /= 60
                    elif each.field in DURATIONS and hours > _most_hours(each.field, cell.unit):
                        raise InputError(
                            f"{cell.value} may be hours or minutes; type a number and its unit"
                        )
                    cell.value, cell.unit = hours, CLOCK
                elif each.field in ANGLES and isinstance(cell.value, str):  # too small to have thousands
                    cell.value = Numbers((), "," if "," in cell.value else ".").read(cell.value)
                else:
                    cell.value = (located if each.field in where else numbers).read(cell.value)
            except InputError as error:
                cell.fail(error, reading)
    return numbers


def _most_hours(field: str, unit: str) -> int:
    """A longer duration that is typed like 8:30 may be meant as minutes and seconds."""
    return 24 if field == "max_duration" else 2 if unit.lower().startswith("m") else 6
