"""Instances as tables: settings, one row a place, and perhaps a distance matrix.

The three may follow each other in one CSV file, or be the sheets of a workbook or the CSV files of a
folder. Columns and settings are the fields of the problem's records.
"""

import re
from difflib import get_close_matches
from typing import Any, get_origin, get_type_hints

from irpkit.core.errors import InputError, unknown
from irpkit.core.files import located
from irpkit.core.model import Instance
from irpkit.formats.lines import without_point
from irpkit.formats.spreadsheets.matrices import parse_matrix
from irpkit.formats.spreadsheets.numbers import Numbers
from irpkit.formats.spreadsheets.places import key_of, parse_columns, parse_places, place_fields, value_of
from irpkit.formats.spreadsheets.rows import Row, filled
from irpkit.problems.registry import problem_named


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
            sheet = row.sheet
            part = "matrix" if re.search("matrix|distance", row.sheet.lower()) else "settings"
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
    columns = parse_columns(header, kinds)
    numeric = [
        cell
        for row in place_rows
        for (field, _), cell in zip(columns, row.cells, strict=False)
        if field not in ("", "name", "kind", "supply_point")
    ]
    numeric += [cell for key, row in settings.items() if key != "name" for cell in row.cells]
    numbers = Numbers(
        [*numeric, *(cell for row in matrix_rows[1:] for cell in row.cells[1:])], _declared_mark(settings)
    )
    numbers.mark = numbers.mark or decimal
    on_globe = any(key_of(cell) in ("longitude", "lon", "lng") for cell in header.cells)
    content: dict[str, Any] = {
        "name": name,
        "metric": "matrix" if matrix_rows else "haversine" if on_globe else "euclidean",
    }
    allowed = [
        field for field in record.field_names() if field not in ("matrix", *(k[0] for k in kinds.values()))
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
    places = list(parse_places(header, place_rows, columns, kinds, numbers))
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
            values.append(value_of(cell, hint, numbers))
    return values if get_origin(hint) is tuple else values[0]


def to_tables(instance: Instance) -> dict[str, list[list[Any]]]:
    content, kinds = instance.to_dict(), place_fields(type(instance))
    places = []
    for kind, (field, _, many) in kinds.items():
        for place in content.pop(field) if many else [content.pop(field)]:
            cells = {"kind": kind.replace("_", " ")}
            for name, value in place.items():
                if isinstance(value, list | dict):
                    parts = value.items() if isinstance(value, dict) else enumerate(value, 1)
                    cells |= {f"{name} {part}": item for part, item in parts}
                else:
                    cells[name] = value
            places.append(cells)
    supplies = [place["name"] for place in places if place["kind"] == "supply point"]
    for place in places if all(supplies) else ():
        if "supply_point" in place:
            place["supply_point"] = supplies[int(place["supply_point"]) - 1]
    matrix = content.pop("matrix")
    header = list(dict.fromkeys(name for place in places for name in place))
    settings = [["problem", instance.problem]]
    settings += [[k, *(v if isinstance(v, list) else [v])] for k, v in content.items() if v is not None]
    tables: dict[str, Any] = {
        "settings": settings,
        "places": [header, *([place.get(name) for name in header] for place in places)],
    }
    if matrix:
        names = [place["name"] for place in places]
        labelled = all(names) and len(set(names)) == len(names)
        rows = [[name, *row] for name, row in zip(names, matrix, strict=True)]
        tables["matrix"] = [["matrix", *names], *rows] if labelled else [["matrix"], *matrix]
    return {name: without_point(rows) for name, rows in tables.items()}
