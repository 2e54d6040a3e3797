"""VRPLIB instances and solutions.

The `vrplib` package reads the sections. It says nothing of lines and drops the nodes' numbers, so the
text is vetted here first. It writes only in the locale's encoding, so the writing is done here.
"""

import re
from collections.abc import Collection
from typing import Any

import numpy as np

from irpkit.core.distances import between
from irpkit.core.errors import InputError, unknown
from irpkit.core.files import located
from irpkit.core.model import MOST_CUSTOMERS
from irpkit.formats.lines import Line, without_point
from irpkit.formats.reading import Reading
from irpkit.formats.vrplib_conventions import fleet_of, metric_of
from irpkit.problems.mdvrp.model import Customer, Depot, Instance, Solution

KEYS = ("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME")
LONGEST = "VEHICLES_MAX_DURATION"
LAYOUT = ("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE", "SCALE")
ROUNDING = {
    "EUC_2D": 0.5 + 1e-9,
    "EXACT_2D": 0.5 + 1e-9,
    "FLOOR_2D": 1e-9,
    "CEIL_2D": 1 - 1e-9,
}  # then floor
MOST_SCALED = 2000  # nodes for which a rounding that no metric has is kept in a matrix
TYPES = ("CVRP", "DCVRP", "ACVRP", "VRPTW", "CVRPTW", "MDVRP", "MDVRPTW", "VRP")
COLUMNS = {
    "NODE_COORD": ("x", "y"),
    "DISPLAY_DATA": ("x", "y"),
    "DEMAND": ("demand",),
    "SERVICE_TIME": ("service time",),
    "TIME_WINDOW": ("ready time", "due time"),
    "VEHICLES_DEPOT": ("depot",),
}


def is_vrplib(lines: list[Line]) -> bool:
    return any(
        re.match(r"(DIMENSION|EDGE_WEIGHT_TYPE)\s*:", " ".join(line.words), re.I) for line in lines[:30]
    )


def _vet(lines: list[Line]) -> tuple[dict[str, Line], dict[str, list[Line]]]:
    """The specifications, each as its value, and the sections, each with its heading first."""
    keys: dict[str, Line] = {}
    sections: dict[str, list[Line]] = {}
    rows = None
    for line in lines:
        name, colon, value = (part.strip() for part in " ".join(line.words).partition(":"))
        if (name := name.upper()) == "EOF":
            break
        if name == "COMMENT" and name in keys:
            keys[name].words.extend(value.split())
            continue
        if name in keys or name.removesuffix("_SECTION") in sections and name.endswith("_SECTION"):
            raise line.error(f"{name} stands twice")
        if name.endswith("_SECTION"):
            if name[:-8] not in (*COLUMNS, "DEPOT", "EDGE_WEIGHT"):
                raise line.error(f"irpkit does not model {name}")
            rows = sections[name[:-8]] = [line]
        elif colon:
            if name not in (known := (*KEYS, LONGEST, *LAYOUT)):
                raise line.error(f"irpkit does not model {name}: {unknown('key', name, known)}")
            keys[name] = Line(line.number, value.split())
        elif rows is None:
            raise line.error("expected KEY : value, or a section")
        else:
            rows.append(line)
    for name in ("DIMENSION", "CAPACITY", "EDGE_WEIGHT_TYPE"):
        if name not in keys:
            raise InputError(f"{name} is missing")
    if "TYPE" in keys and (kind := _word(keys["TYPE"])) not in TYPES:
        raise keys["TYPE"].error(f"irpkit does not model the type {kind}")
    return keys, sections


def _word(line: Line) -> str:
    return " ".join(line.words).upper()


def _count(keys: dict[str, Line], name: str, most: int) -> int:
    keys[name].numbers(name)
    (count,) = keys[name].whole_numbers(name)
    if not 1 <= count <= most:
        raise keys[name].error(f"{name} must be from 1 to {most:,}")
    return count


def _clean_text(keys: dict[str, Line], sections: dict[str, list[Line]], size: int, first: int) -> str:
    """The sections with their rows checked, in order and counted from 1, as the package reads them."""
    text: list[str] = []
    for name, (heading, *rows) in sections.items():
        values = [line.numbers(*["a value"] * len(line.words)) for line in rows]
        if name in COLUMNS:
            count = size
            if name == "VEHICLES_DEPOT":
                count = _count(keys, "VEHICLES", 10**6) if "VEHICLES" in keys else len(rows)
            values = sorted(line.numbers("number", *COLUMNS[name]) for line in rows)
            start = first
            if name == "VEHICLES_DEPOT":
                start = first or int(all(row[0] for row in values))
                values = [[vehicle, node + 1 - first] for vehicle, node in values]
            if not rows or [row[0] - start for row in values] != list(range(count)):
                raise heading.error(
                    f"{name}_SECTION needs rows {start} to {count + start - 1}, and has {len(rows)}; "
                    "is the file cut short?"
                )
        else:
            shift = 1 - first if name == "DEPOT" else 0
            values = [[value + shift * (value >= 0) for row in values for value in row]]
        if name == "EDGE_WEIGHT":
            layout = _word(keys["EDGE_WEIGHT_FORMAT"]) if "EDGE_WEIGHT_FORMAT" in keys else "none"
            needed = {"FULL_MATRIX": size * size, "LOWER_ROW": size * (size - 1) // 2}
            if layout not in needed:
                raise heading.error(
                    f"EDGE_WEIGHT_FORMAT {layout} is not supported; use FULL_MATRIX or LOWER_ROW"
                )
            if len(values[0]) != needed[layout] or size < 2:
                raise heading.error(f"expected {needed[layout]} distances, found {len(values[0])}")
            text.insert(0, f"EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {layout}")
        text += [f"{name}_SECTION", *(" ".join(map(repr, row)) for row in values)]
    return "\n".join(text)


def _metric(keys: dict[str, Line], sections: dict[str, list[Line]]) -> str | None:
    """None for EUC_2D without a SCALE, which leaves the rounding open."""
    kind = _word(keys["EDGE_WEIGHT_TYPE"])
    if kind not in (*ROUNDING, "EXPLICIT"):
        raise keys["EDGE_WEIGHT_TYPE"].error(
            f"EDGE_WEIGHT_TYPE {kind} is not supported; use {', '.join(ROUNDING)} or EXPLICIT"
        )
    needed = "EDGE_WEIGHT" if kind == "EXPLICIT" else "NODE_COORD"
    if needed not in sections or (kind != "EXPLICIT" and "EDGE_WEIGHT" in sections):
        raise keys["EDGE_WEIGHT_TYPE"].error(f"{kind} goes with a {needed}_SECTION")
    own = {("EUC_2D", None): None, ("EUC_2D", 1): "rounded", ("FLOOR_2D", 10): "truncated"}
    return {**own, ("EXACT_2D", None): "euclidean"}.get((kind, _scale(keys)), "matrix")


def _scale(keys: dict[str, Line]) -> int | None:
    return _count(keys, "SCALE", 10**9) if "SCALE" in keys else None


def _matrix(keys: dict[str, Line], data: dict[str, Any], size: int, reading: Reading) -> Any:
    """As in LKH-3, SCALE is the precision of the distances, and all values keep the file's unit."""
    kind, scale = _word(keys["EDGE_WEIGHT_TYPE"]), _scale(keys) or 1
    if kind == "EXPLICIT":
        if scale > 1:
            reading.doubt(
                f"the weights are taken as they stand, and are not divided by the SCALE of {scale}"
            )
        return data["edge_weight"].reshape(size, size)
    if size > MOST_SCALED:
        reading.doubt(
            f"with over {MOST_SCALED:,} nodes, distances are not rounded to 1/{scale} as {kind} asks"
        )
        return None
    reading.note(f"Distances: {kind} in steps of 1/{scale}, and in the unit of the coordinates")
    x, y = data["node_coord"].T
    return np.floor(scale * between("euclidean", x[:, None], y[:, None], x, y) + ROUNDING[kind]) / scale


def parse_vrplib(lines: list[Line], name: str, reading: Reading, settled: Collection[str]) -> Instance:
    """`settled` are the settings that the caller will replace, so that no guess at them matters."""
    import vrplib.parse

    keys, sections = _vet(lines)
    size, metric = _count(keys, "DIMENSION", 2 * MOST_CUSTOMERS), _metric(keys, sections)
    title, comment = (" ".join(keys[key].words) if key in keys else "" for key in ("NAME", "COMMENT"))
    names = [title, name]
    if not metric:
        whole = not any("." in word for line in sections["NODE_COORD"][1:] for word in line.words)
        timed = "TIME_WINDOW" in sections
        metric = metric_of(names, comment, whole, timed, Reading() if "metric" in settled else reading)
    for section in ("DEMAND", "DEPOT"):
        if len(sections.get(section, ())) < 2:
            raise InputError(f"the {section}_SECTION is missing or empty; is the file cut short?")
    first = int(all(line.numbers("number", more=True)[0] for line in sections["DEMAND"][1:]))
    data = vrplib.parse.parse_vrplib(_clean_text(keys, sections, size, first), compute_edge_weights=False)
    homes = data["depot"].tolist()
    if not homes or len(set(homes)) < len(homes) or not set(homes) <= set(range(size)):
        raise sections["DEPOT"][0].error(
            f"expected different depots among the nodes {first} to {size + first - 1}"
        )
    homes = [int(home) for home in homes]
    single = {
        key: keys[key].numbers(key)[0]
        for key in ("CAPACITY", "DISTANCE", "SERVICE_TIME", LONGEST)
        if key in keys
    }
    if single.get(LONGEST, 1) <= 0:
        raise keys[LONGEST].error(f"{LONGEST} must be more than 0; leave it out for no limit")
    points = data.get("node_coord", data.get("display_data", np.full((size, 2), None))).tolist()
    service = data.get(
        "service_time", np.where(np.isin(range(size), homes), 0, single.get("SERVICE_TIME", 0))
    ).tolist()
    windows = data.get("time_window", np.array(size * [[0, None]])).tolist()
    places = []
    for node, ((x, y), (ready, due)) in enumerate(zip(points, windows, strict=True)):
        with located(f"node {node + first}"):
            places.append(
                Customer(x=x, y=y, demand=data["demand"][node], service=service[node], ready=ready, due=due)
            )
    horizon, hours = _hours([places[home] for home in homes], single.get("DISTANCE"))
    others = sorted(set(range(size)) - set(homes))
    stated = "VEHICLES" in keys or "vehicles" in settled or len(homes) > 1
    fleets = _fleets(
        keys, data, homes, (None if stated else fleet_of(names, comment, reading)) or len(others)
    )
    matrix = _matrix(keys, data, size, reading) if metric == "matrix" else None
    if matrix is not None:
        matrix = matrix[np.ix_(homes + others, homes + others)]
        np.fill_diagonal(matrix, 0)  # asymmetric files bar it with a large number
    return Instance(
        name=title if "NAME" in keys else name,
        metric="euclidean" if metric == "matrix" and matrix is None else metric,  # type: ignore[arg-type]
        matrix=matrix,
        capacity=single["CAPACITY"],
        horizon=horizon,
        max_duration=single.get(LONGEST),
        depots=tuple(
            Depot(x=places[h].x, y=places[h].y, vehicles=fleet, **open_)
            for h, fleet, open_ in zip(homes, fleets, hours, strict=True)
        ),
        customers=tuple(places[node] for node in others),
    )


def _hours(depots: list[Customer], longest: float | None) -> tuple[float | None, list[dict[str, Any]]]:
    """The horizon, and each depot's opening hours where that does not say it all."""
    if any(depot.demand or depot.service for depot in depots):
        raise InputError("irpkit does not model depots with demand or service")
    if longest and depots[0].due is not None:
        raise InputError("irpkit does not model DISTANCE together with time windows")
    if any(depot.ready or depot.due != depots[0].due for depot in depots):
        return None, [{"ready": depot.ready, "due": depot.due} for depot in depots]
    return longest or depots[0].due, [{} for _ in depots]


def _fleets(keys: dict[str, Line], data: dict[str, Any], homes: list[int], otherwise: int) -> list[int]:
    if "vehicles_depot" in data:
        fleets = [data["vehicles_depot"].tolist().count(home + 1) for home in homes]
        if sum(fleets) != len(data["vehicles_depot"]):
            raise InputError("the VEHICLES_DEPOT_SECTION names a node that is no depot")
        return fleets
    if "VEHICLES" in keys and len(homes) > 1:
        raise keys["VEHICLES"].error("with several depots, VEHICLES needs a VEHICLES_DEPOT_SECTION")
    return len(homes) * [_count(keys, "VEHICLES", 10**6) if "VEHICLES" in keys else otherwise]


def vrplib_instance(instance: Instance) -> str:
    places, depots, customers = instance.places, instance.depots, instance.customers
    explicit, homes = instance.metric in ("matrix", "manhattan", "haversine"), len(depots) * [0.0]
    timed = any(customer.ready or customer.due is not None for customer in customers)
    fleet = [number for number, depot in enumerate(depots, 1) for _ in range(min(depot.vehicles, 10**5))]
    closed = any(np.inf in row for row in instance.matrix or ())
    if closed or instance.speed or any(depot.ready or depot.due for depot in depots):
        raise InputError("a speed, a depot's opening hours and closed roads need JSON, CSV or Excel")
    if not fleet or (timed and (not instance.horizon or any(c.due is None for c in customers))):
        raise InputError("VRPLIB needs a vehicle, and with time windows a horizon and every due time")
    data: dict[str, Any] = {
        "NAME": " ".join(instance.name.split()),
        "COMMENT": f"distances are {instance.metric}",
        "TYPE": ("MD" if len(depots) > 1 else "" if timed else "C") + "VRP" + "TW" * timed,
        "DIMENSION": len(places),
        "CAPACITY": instance.capacity,
        "VEHICLES": len(fleet),
        "EDGE_WEIGHT_TYPE": "EXPLICIT" if explicit else "EUC_2D",
    }
    if instance.horizon and not timed:
        data["DISTANCE"] = instance.horizon
    if instance.max_duration:
        data[LONGEST] = instance.max_duration
    if explicit:
        nodes = range(len(places))
        data["EDGE_WEIGHT_FORMAT"] = "FULL_MATRIX"
        data["EDGE_WEIGHT_SECTION"] = [[instance.distance(a, b) for b in nodes] for a in nodes]
    if all(place.x is not None and place.y is not None for place in places):
        data["NODE_COORD_SECTION"] = [[place.x, place.y] for place in places]
    data["DEMAND_SECTION"] = [*homes, *(customer.demand for customer in customers)]
    data["SERVICE_TIME_SECTION"] = [*homes, *(customer.service for customer in customers)]
    if timed:
        data["TIME_WINDOW_SECTION"] = len(depots) * [[0, instance.horizon]] + [
            [c.ready, c.due] for c in customers
        ]
    if len(depots) > 1:
        data["VEHICLES_DEPOT_SECTION"] = fleet
    data["DEPOT_SECTION"] = [*range(1, len(depots) + 1), -1]
    lines = []
    for key, value in data.items():
        if not key.endswith("_SECTION"):
            lines.append(f"{key}: {without_point(value)}")
            continue
        lines.append(key)
        for number, row in enumerate(without_point(value), 1):
            label = [] if key in ("EDGE_WEIGHT_SECTION", "DEPOT_SECTION") else [number]
            lines.append("\t".join(map(str, label + (row if isinstance(row, list) else [row]))))
    return "\n".join([*lines, "EOF\n"])


def vrplib_solution(solution: Solution, cost: float) -> str:
    routes = [route for route in solution.routes if route.customers]
    if any(route.depot != 1 for route in routes):
        raise InputError("a .sol file cannot name depots; write Cordeau's format, .res, or JSON")
    lines = (f"Route #{n}: {' '.join(map(str, route.customers))}\n" for n, route in enumerate(routes, 1))
    return f"{''.join(lines)}Cost: {round(cost, 6)}\n"
