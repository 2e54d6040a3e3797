"""An instance as its settings, its table of places and perhaps its matrix."""

import math
from typing import Any

from irpkit.core.model import Instance
from irpkit.formats.lines import without_point
from irpkit.formats.spreadsheets.headings import place_fields

HOURS = ("horizon", "max_duration", "service", "ready", "due")  # where there is a speed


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
    hours = HOURS if "ready" in header and getattr(instance, "speed", None) else ()
    settings = [[f"{key} (h)" if key in hours else key, *values] for key, *values in settings]
    titles = [f"{name} (h)" if name in hours else name for name in header]
    body = [[place.get(name) for name in header] for place in places]
    tables: dict[str, Any] = {"settings": settings, "places": [titles, *body]}
    if matrix:
        matrix = [["inf" if value == math.inf else value for value in row] for row in matrix]
        names = [place["name"] for place in places]
        labelled = all(names) and len(set(names)) == len(names)
        rows = [[name, *row] for name, row in zip(names, matrix, strict=True)]
        tables["matrix"] = [["matrix", *names], *rows] if labelled else [["matrix"], *matrix]
    return {name: without_point(rows) for name, rows in tables.items()}
