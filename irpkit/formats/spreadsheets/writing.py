"""An instance as its settings, its tables of vehicles and of places, and perhaps its matrices."""

import math
import re
from typing import Any

from irpkit.core.model import Instance
from irpkit.formats.lines import text_of, without_point
from irpkit.formats.spreadsheets.cells import folded
from irpkit.formats.spreadsheets.headings import place_fields
from irpkit.formats.spreadsheets.places import BLANK
from irpkit.formats.spreadsheets.vehicle_types import SEPARATOR

HOURS = ("horizon", "max_duration", "service", "ready", "due", "release")  # where there is a speed
Cells = dict[str, Any]  # a row, by heading


def to_tables(instance: Instance) -> dict[str, list[list[Any]]]:
    content = instance.to_dict()
    types = content.pop("vehicle_types", [])
    labels = _labels(types)
    places = []
    for kind, (field, _, many) in place_fields(type(instance)).items():
        of_this_kind = content.pop(field) if many else [content.pop(field)]
        for place in of_this_kind:
            if "closed_to" in place:
                place["closed_to"] = "; ".join(labels[number - 1] for number in place["closed_to"])
            places.append({"kind": kind.replace("_", " ")} | _flat(place))
    _refer_by_name(places, "supply_point", [p["name"] for p in places if p["kind"] == "supply point"])
    _refer_by_name(types, "depot", [place["name"] for place in places if place["kind"] == "depot"])
    matrices = {"matrix": content.pop("matrix"), "travel times": content.pop("travel_times", None)}
    if numbers := content.get("numbers"):
        content["numbers"] = "; ".join(f"{name} = {text_of(value)}" for name, value in numbers.items())
    settings = [["problem", instance.problem]]
    settings += [[k, *(v if isinstance(v, list) else [v])] for k, v in content.items() if v is not None]
    hours = HOURS if any("ready" in place for place in places) and getattr(instance, "speed", None) else ()
    tables = {"settings": [[f"{key} (h)" if key in hours else key, *values] for key, *values in settings]}
    if types:
        fleet = [{"type": number} | _flat(each) for number, each in enumerate(types, 1)]
        tables["vehicles"] = _table(
            [each | {"capacity": each["capacity"] or "inf"} for each in fleet], hours
        )
    tables["places"] = _table(places, hours)
    for title, matrix in matrices.items():
        if matrix:
            tables[title] = _matrix(title, matrix, [place["name"] for place in places])
    return {name: without_point(rows) for name, rows in tables.items()}


def _flat(record: Cells) -> Cells:
    cells: Cells = {}
    for name, value in record.items():
        if isinstance(value, list | dict):
            parts = value.items() if isinstance(value, dict) else enumerate(value, 1)
            joint = "." if name == "data" else " "
            cells |= {f"{name}{joint}{part}": item for part, item in parts}
        else:
            cells[name] = value
    return cells


def _labels(types: list[Cells]) -> list[str]:
    """For a list in one cell: the types' names, if they cannot be misread there, or else their numbers."""
    names = [each["name"] or "" for each in types]
    plain = all(re.fullmatch(r"[^\W\d][\w -]*", name) and not SEPARATOR.search(name) for name in names)
    distinct = len({*map(folded, names), *map(folded, BLANK)}) == len(names) + len({*map(folded, BLANK)})
    return names if plain and distinct else [str(number) for number in range(1, len(types) + 1)]


def _refer_by_name(rows: list[Cells], heading: str, names: list[str | None]) -> None:
    for row in rows:
        if heading in row and all(names):
            row[heading] = names[row[heading] - 1]


def _table(rows: list[Cells], hours: tuple[str, ...]) -> list[list[Any]]:
    header = list(dict.fromkeys(name for row in rows for name in row))
    titles = [f"{name} (h)" if name in hours else name for name in header]
    return [titles, *([row.get(name) for name in header] for row in rows)]


def _matrix(title: str, matrix: list[list[float]], names: list[str | None]) -> list[list[Any]]:
    rows = [["inf" if value == math.inf else value for value in row] for row in matrix]
    if not all(names) or len(set(names)) < len(names):
        return [[title], *rows]
    return [[title, *names], *([name, *row] for name, row in zip(names, rows, strict=True))]
