"""Instances as tables: settings, one row a place, and perhaps a distance matrix.

The three may follow each other in one CSV file, or be the sheets of a workbook or the CSV files of a
folder. Columns and settings are the fields of the problem's records.
"""

import re
import warnings
from collections.abc import Iterator
from difflib import get_close_matches
from types import NoneType
from typing import Any, get_args, get_origin, get_type_hints

from irpkit.core.errors import InputError, unknown
from irpkit.core.files import located
from irpkit.core.model import Instance, Place
from irpkit.formats.matrices import parse_matrix
from irpkit.formats.sheets import Numbers, Row, filled, text_of
from irpkit.problems.registry import problem_named

ALIASES = {"type": "kind", "longitude": "x", "lon": "x", "lng": "x", "latitude": "y", "lat": "y"}
FLAGS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def key_of(cell: Any) -> str:
    """A heading in lower case with underscores, less any unit in brackets."""
    return re.sub(
        r"[\s_-]+", "_", re.sub(r"[(\[].*[)\]]\s*$|:$", "", text_of(cell).lower()).strip()
    )


def place_fields(instance: type[Instance]) -> dict[str, tuple[str, Any, bool]]:
    """For each kind of place: the instance's field, its record, and whether there are many."""
    found = {}
    for name, hint in get_type_hints(instance).items():
        record = get_args(hint)[0] if get_origin(hint) is tuple else hint
        if isinstance(record, type) and issubclass(record, Place):
            found[name.removesuffix("s")] = name, record, record is not hint
    return found


def is_table(rows: list[Row]) -> bool:
    return any(_is_header(row) or key_of(filled(row)[0][1]) == "problem" for row in rows[:100])


def _is_header(row: Row) -> bool:
    return len(filled(row)) > 1 and any(
        key_of(cell) in ("kind", "type") for cell in row.cells if isinstance(cell, str)
    )


def _split(rows: list[Row]) -> tuple[list[Row], list[Row], list[Row]]:
    """Settings, places and matrix. The places begin at their header, the matrix at the word matrix."""
    parts: dict[str, list[Row]] = {"settings": [], "places": [], "matrix": []}
    part, sheet = "settings", None
    for row in rows:
        if row.sheet != sheet:
            sheet, part = (
                row.sheet,
                "matrix" if re.search("matrix|distance", row.sheet.lower()) else "settings",
            )
            part = "notes" if re.search("note|read ?me|about", row.sheet.lower()) else part
        if (
            part == "settings"
            and _is_header(row)
            and not (len(filled(row)) == 2 and key_of(row.cells[0]) == "name")
        ):
            if parts["places"]:
                raise InputError(f"{row.place()}: a second table of places; put all places in one")
            part = "places"
        elif (
            part != "notes"
            and key_of(row.cells[0]) == "matrix"
            and (part != "places" or not _has_kind(parts["places"][0], row))
        ):
            part = "matrix"
        parts.get(part, []).append(row)
    if not parts["places"]:
        raise InputError("no table of places: expected a header row with the column 'kind'")
    return parts["settings"], parts["places"], parts["matrix"]


def _has_kind(header: Row, row: Row) -> bool:
    kinds = ("depot", "customer", "supply_point", "waiting_station")
    return any(
        key_of(a) in ("kind", "type") and key_of(b) in kinds
        for a, b in zip(header.cells, row.cells, strict=False)
    )


def parse_tables(rows: list[Row], name: str, decimal: str | None = None) -> Instance:
    """`decimal` is the mark to assume where no cell and no setting shows it."""
    setting_rows, (header, *place_rows), matrix_rows = _split(rows)
    settings: dict[str, Row] = {}
    for row in setting_rows:
        key, alone = key_of(filled(row)[0][1]), len(filled(row)) == 1
        if key in settings:
            raise InputError(f"{row.place()}: the setting {key!r} stands twice")
        if not alone and key not in ("setting", "settings", "key"):
            settings[key] = row
    if "problem" not in settings:
        raise InputError("the setting 'problem' is missing: add a row such as problem, mdvrp")
    with located((row := settings.pop("problem")).place()):
        record = problem_named(key_of(filled(row)[1][1])).instance
    kinds, hints = place_fields(record), get_type_hints(record)
    columns = _columns(header, kinds)
    numeric = [
        cell
        for row in place_rows
        for (field, _), cell in zip(columns, row.cells, strict=False)
        if field not in ("", "name", "kind", "supply_point")
    ]
    numeric += [cell for key, row in settings.items() if key != "name" for cell in row.cells]
    numbers = Numbers(
        [*numeric, *(cell for row in matrix_rows[1:] for cell in row.cells[1:])],
        _declared_mark(settings),
    )
    numbers.mark = numbers.mark or decimal
    on_globe = any(key_of(cell) in ("longitude", "lon", "lng") for cell in header.cells)
    content: dict[str, Any] = {
        "name": name,
        "metric": "matrix" if matrix_rows else "haversine" if on_globe else "euclidean",
    }
    allowed = [
        field
        for field in record.field_names()
        if field not in ("matrix", *(k[0] for k in kinds.values()))
    ]
    for key, row in settings.items():
        if key in allowed:
            content[key] = _setting(row, hints[key], numbers)
            with located(row.place()):
                record.check_field(key, content[key])
        elif get_close_matches(key, allowed, cutoff=0.7) or row.number > min(
            r.number for r in setting_rows if key_of(filled(r)[0][1]) == "problem"
        ):
            raise InputError(f"{row.place()}: {unknown('setting', key, allowed)}")
    places = list(_places(header, place_rows, columns, kinds, numbers))
    for kind, (field, _, many) in kinds.items():
        group = [place for each, place in places if each == kind]
        if not many and len(group) != 1:
            raise InputError(
                f"{record.problem} needs one row of the kind {kind!r}, and there are {len(group)}"
            )
        content[field] = group if many else group[0]
    if matrix_rows:
        matrix = parse_matrix(matrix_rows, [place.name for _, place in places], numbers)
        order = [index for kind in kinds for index, (each, _) in enumerate(places) if each == kind]
        content["matrix"] = [[matrix[a][b] for b in order] for a in order]
    return record.from_dict(content, "setting")


def _declared_mark(settings: dict[str, Row]) -> str | None:
    if (row := settings.pop("decimal", None)) is None:
        return None
    marks, word = {"point": ".", "comma": ","}, key_of(filled(row)[1][1])
    if word not in marks:
        raise InputError(f"{row.place()}: {unknown('decimal mark', word, marks)}")
    return marks[word]


def _setting(row: Row, hint: Any, numbers: Numbers) -> Any:
    values: list[Any] = []
    for column, cell in filled(row)[1:]:
        with located(row.place(column)):
            if values and get_origin(hint) is not tuple:
                if isinstance(cell, str) and not cell[0].isdigit():  # a remark
                    break
                raise InputError("expected one value; a decimal comma needs quotes here")
            values.append(_value(cell, hint, numbers))
    return values if get_origin(hint) is tuple else values[0]


def _value(cell: Any, hint: Any, numbers: Numbers) -> Any:
    kinds = set(get_args(hint) or [hint]) - {NoneType}
    if hint is bool:
        return FLAGS.get(key_of(cell), cell)
    if get_origin(hint) is not dict and str in kinds:
        return text_of(cell)
    return numbers.read(cell) if kinds & {int, float} else key_of(cell)


def _columns(header: Row, kinds: dict[str, Any]) -> list[tuple[str, str]]:
    """For each column its field, or "", and what follows the field's name: a period or a product."""
    hints = {
        name: hint
        for _, record, _ in kinds.values()
        for name, hint in get_type_hints(record).items()
    }
    several = [name for name, hint in hints.items() if get_origin(hint) in (tuple, dict)]
    columns: list[tuple[str, str]] = []
    for index, cell in enumerate(header.cells):
        key = ALIASES.get(key_of(cell), key_of(cell))
        column = (key, "") if key in ("kind", *hints) and key not in several else ("", "")
        for name in several:
            if found := re.fullmatch(
                name.rstrip("s").replace("_", "[ _-]") + r"s?[\s_:]+(.+)",
                text_of(cell),
                re.I | re.S,
            ):
                column = name, found[1]
        with located(header.place(index)):
            if column[0] and column in columns:
                raise InputError(f"the column {text_of(cell)!r} stands twice")
            if key in several:
                raise InputError(
                    f"{key} needs a column for each period or product, such as '{key} 1'"
                )
            if not column[0] and key:
                missing = set(hints) - {
                    ALIASES.get(key_of(other), key_of(other)) for other in header.cells
                }
                if near := get_close_matches(key, sorted(missing - set(several)), cutoff=0.8) or [
                    m
                    for m in sorted(missing - set(several))
                    if key.startswith(f"{m}_") and len(m) > 1
                ]:
                    raise InputError(f"unknown column {text_of(cell)!r}; did you mean {near[0]!r}?")
                warnings.warn(
                    f"{header.place(index)}: the column {text_of(cell)!r} is not used", stacklevel=2
                )
        columns.append(column)
    return columns


def _places(
    header: Row,
    rows: list[Row],
    columns: list[tuple[str, str]],
    kinds: dict[str, Any],
    numbers: Numbers,
) -> Iterator[tuple[str, Place]]:
    def cell_of(row: Row, field: str) -> str:
        return next(
            (
                text_of(cell)
                for (name, _), cell in zip(columns, row.cells, strict=False)
                if name == field
            ),
            "",
        )

    rows = [row for row in rows if row.cells != header.cells]
    supplies = [
        cell_of(row, "name") for row in rows if key_of(cell_of(row, "kind")) == "supply_point"
    ]
    hints, names = (
        {kind: get_type_hints(record) for kind, (_, record, _) in kinds.items()},
        dict[tuple[str, str], Row](),
    )
    for row in rows:
        if (kind := key_of(cell_of(row, "kind"))) not in kinds:
            raise InputError(f"{row.place()}: {unknown('kind of place', kind, kinds)}")
        values: dict[str, Any] = {
            name: {} for name, hint in hints[kind].items() if get_origin(hint) in (tuple, dict)
        }
        for index, cell in filled(row):
            with located(row.place(index)):
                if index >= len(columns):
                    raise InputError(
                        "this cell has no heading; a decimal comma needs quotes or semicolons"
                    )
                field, part = columns[index]
                if field == "supply_point" and field in hints[kind]:
                    values[field] = _supply_point(text_of(cell), supplies)
                elif field in hints[kind]:
                    value = _value(cell, hints[kind][field], numbers)
                    values[field] = values[field] | {part: value} if part else value
                elif field not in ("", "kind") and cell not in (0, "0"):
                    raise InputError(
                        f"a {kind.replace('_', ' ')} has no {field}; leave this cell empty"
                    )
        with located(row.place()):
            for name, hint in hints[kind].items():
                if get_origin(hint) is tuple:
                    values[name] = _by_period(
                        name, values[name], sum(field == name for field, _ in columns)
                    )
                elif get_origin(hint) is dict:
                    values[name] = {
                        product: size for product, size in values[name].items() if size != 0
                    }
            if (
                values.get("name")
                and (first := names.setdefault((kind, values["name"]), row)) is not row
            ):
                raise InputError(f"the name {values['name']!r} is taken, at {first.place()}")
            yield kind, kinds[kind][1].from_dict(values, "value")


def _by_period(name: str, values: dict[str, Any], count: int) -> list[Any]:
    for period in range(1, count + 1):
        if str(period) not in values:
            raise InputError(f"the value '{name} {period}' is missing")
    return [values[str(period)] for period in range(1, count + 1)]


def _supply_point(text: str, names: list[str]) -> int:
    if text in names:
        return names.index(text) + 1
    if text in map(str, range(1, len(names) + 1)):
        return int(text)
    raise unknown(
        "supply point", text, [name or str(number) for number, name in enumerate(names, 1)]
    )
