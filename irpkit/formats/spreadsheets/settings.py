"""The rows outside the tables: settings are read, remarks passed over, and anything between refused."""

import re
from collections.abc import Mapping
from difflib import get_close_matches
from itertools import dropwhile
from typing import Any, get_args, get_origin

from irpkit.core.errors import unknown
from irpkit.core.model import Metric
from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.headings import LABEL, LIMIT, RULE, SKIP, Vocabulary, skipping, words
from irpkit.formats.spreadsheets.measuring import Cell, Series
from irpkit.formats.spreadsheets.numbers import is_figure
from irpkit.formats.spreadsheets.rows import ARGUMENT, Row, filled
from irpkit.formats.spreadsheets.units import is_unit
from irpkit.problems.registry import PROBLEMS

FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
WORDS = ("problem", "name", "metric", "decimal", "depot", "count_last_unloading")  # which are no numbers
NOTES = re.compile("note|read ?me|about|instruction|help", re.I)
IN_ONE_CELL = re.compile(r"([^=:\d]{1,60}?) ?(?:[=:] ?(\S.*)| (\d.*))")
Cells = list[tuple[int, Any]]


class Settings(dict[str, Series]):
    """By field. `given` are the caller's, which go before the file's."""

    def __init__(
        self, rows: list[Row], given: Mapping[str, Any], vocabulary: Vocabulary, reading: Reading
    ) -> None:
        self.vocabulary, self.reading, self.remarks = vocabulary, reading, list[str]()
        self.notes = {row.sheet for row in rows if NOTES.search(row.sheet)}
        self.notes -= {
            row.sheet
            for row in rows
            if words(filled(row)[0][1]) == "problem" and words(filled(row)[-1][1]) in PROBLEMS
        }
        for row in rows:
            cells = filled(row)
            while cells:
                cells = self._take(row, cells)
        for key, value in given.items():
            self._override(key, value)

    def text(self, field: str) -> str | None:
        return text_of(self[field].cells[0].value) if field in self else None

    def _override(self, key: str, value: Any) -> None:
        field, _, unit = self.vocabulary.setting(key)
        values = list(value) if hasattr(value, "__iter__") and not isinstance(value, str) else [value]
        row, old = Row(f"the argument {key}", ARGUMENT, values), self.get(field)
        if field in ("", SKIP):
            self.reading.fault("", unknown("setting", key, self.vocabulary.settings))
        elif value is None:
            self.pop(field, None)
        elif not values or (len(values) > 1 and get_origin(self.vocabulary.settings[field]) is not tuple):
            self.reading.fault(row.place(), "expected one value")
        else:
            cells = [Cell(row, 0, each) for each in values]
            self[field] = Series(key, row.place(), field, "", unit or (old.unit if old else ""), cells)

    def _take(self, row: Row, cells: Cells) -> Cells:
        """Deal with the first of a row's cells and with its values, and return the others."""
        (column, key), rest = cells[0], cells[1:]
        if both := self._in_one_cell(key):
            key, rest = both[0], [(column, both[1]), *rest]
        field, _, unit = self.vocabulary.setting(key)
        if field == SKIP:
            return []
        if not field:
            self._unknown(row, column, key, rest[0][1] if rest else None)
        elif rest and (row.sheet not in self.notes or _is_value(field, rest[0][1])):
            return self._read(Series(key, row.place(), field, "", unit), row, rest)
        return list(dropwhile(lambda cell: is_figure(cell[1]), rest))

    def _in_one_cell(self, cell: Any) -> tuple[str, str] | None:
        """Such as "horizon = 8" and "max stops 5", unlike "Deliveries week 12"."""
        if not isinstance(cell, str) or not (found := IN_ONE_CELL.fullmatch(cell)):
            return None
        key, value = found[1], found[2] or found[3]
        if field := self.vocabulary.setting(key).field:
            return (key, value) if field == SKIP or _is_value(field, value) else None
        return (key, value) if is_figure(value) and (found[2] or LIMIT.search(words(key))) else None

    def _read(self, series: Series, row: Row, cells: Cells) -> Cells:
        first, rest = cells[0][1], cells[1:]
        series.cells.append(Cell(row, *cells[0]))
        while rest and is_figure(rest[0][1]):
            (column, value), *rest = rest
            if get_origin(self.vocabulary.settings[series.field]) is tuple:
                series.cells.append(Cell(row, column, value))
            elif value != first:  # a merged cell repeats it
                fleets = "mixed fleets are not modelled, and " * (series.field == "capacity")
                self.reading.fault(
                    row.place(column), f"expected one value; {fleets}a decimal comma needs quotes"
                )
        if rest and series.field not in WORDS and is_unit(unit := text_of(rest[0][1]).strip("()[]")):
            series.unit, rest = unit, rest[1:]
        old = self.setdefault(series.field, series)
        if (old.unit, [c.value for c in old.cells]) != (series.unit, [c.value for c in series.cells]):
            self.reading.fault(row.place(), f"the setting {series.field!r} stands twice; see {old.place}")
        return rest

    def _unknown(self, row: Row, column: int, key: Any, value: Any) -> None:
        """On a sheet of notes, only what is worded like a limit counts."""
        name, text, prose = words(key), text_of(key), row.sheet in self.notes
        if is_figure(key):
            if is_figure(value) and not prose:
                skip = f", or {skipping(row.sheet.removeprefix('sheet '))}" * bool(row.sheet)
                self.reading.fault(
                    row.sheet or row.place(), f"numbers outside any table; delete them{skip}"
                )
        elif value is not None and self._may_be_setting(name, value, prose):
            self.reading.fault(row.place(column or None), self._refusal(text))
        elif LIMIT.search(name) and re.search(r"\d", text + text_of(value)):
            self.reading.doubt(
                f"{row.place(column)}: {text[:60]!r} is taken as a remark, and limits nothing"
            )
        elif not prose and not re.fullmatch("settings?|key|value|unit|parameters?", name):
            self.remarks.append(text[:30])

    def _may_be_setting(self, name: str, value: Any, prose: bool) -> bool:
        figure = is_figure(value) or words(value) in FLAGS
        if not LIMIT.search(name) and (LABEL.search(name) or len(name.split()) > 6):
            return False
        if (
            LIMIT.search(name)
            or RULE.search(name)
            or get_close_matches(name, self.vocabulary.settings, 1, 0.8)
        ):
            return figure or (not prose and bool(re.fullmatch(r"[^\d\s]+", text_of(value))))
        return figure and not prose and not re.fullmatch(r"20[2-4]\d", text_of(value))  # a title's year

    def _refusal(self, key: str) -> str:
        name, known = words(key), self.vocabulary.settings
        if (
            "horizon" in known
            and re.search("route|tour|shift|driving|hours", name)
            and re.search("length|dur|time|hour", name)
        ):
            hint = "the one limit on a route is 'horizon', its latest return. Rename it,"
        elif near := get_close_matches(name.replace(" ", "_"), known, cutoff=0.7):
            hint = f"did you mean {near[0]!r}? If not,"
        else:
            hint = f"known: {', '.join(known)}. Rename it,"
        return f"unknown setting {key!r}; {hint}{' or' * hint.endswith('it,')} {skipping(key)}"


def _is_value(field: str, cell: Any) -> bool:
    """Whether a cell is plainly a setting's value, and no words about it."""
    if field == "problem":
        return words(cell) in PROBLEMS
    if field == "metric":
        return words(cell) in get_args(Metric)
    return field not in ("name", "depot") and (is_figure(cell) or words(cell) in (*FLAGS, "point", "comma"))
