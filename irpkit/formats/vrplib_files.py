"""VRPLIB instances, and the writing of solutions, which `solomon` reads."""

import re
from typing import Any

import numpy as np

from irpkit.core.distances import between
from irpkit.core.errors import InputError, unknown
from irpkit.core.files import located
from irpkit.core.model import MOST_CUSTOMERS
from irpkit.formats.lines import Line, text_of, text_table
from irpkit.formats.reading import Reading, Request
from irpkit.formats.vrplib_conventions import fleet_of, metric_of
from irpkit.problems.mdvrp.model import Customer, Depot, Instance, Solution

KEYS = ("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME")
LONGEST = "VEHICLES_MAX_DURATION"
NUMBERS = ("CAPACITY", "DISTANCE", "SERVICE_TIME", LONGEST)  # keys whose values may have decimals
LAYOUT = ("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "DISPLAY_DATA_TYPE", "NODE_COORD_TYPE", "SCALE")
# What is added to a distance before it is rounded down.
ROUNDING = {"EUC_2D": 0.5 + 1e-9, "EXACT_2D": 0.5 + 1e-9, "FLOOR_2D": 1e-9, "CEIL_2D": 1 - 1e-9}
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
Keys = dict[str, Line]  # the value of each specification
Sections = dict[str, list[Line]]  # the heading and the rows of each, by its name without _SECTION


def is_vrplib(lines: list[Line]) -> bool:
    return any(re.match(r"(DIMENSION|EDGE_WEIGHT_TYPE)\s*:", line.text, re.I) for line in lines[:30])


def _split(lines: list[Line]) -> tuple[Keys, Sections]:
    keys, sections, rows = Keys(), Sections(), None
    for line in lines:
        name, colon, value = (part.strip() for part in line.text.partition(":"))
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
    if "TYPE" in keys and (kind := keys["TYPE"].text.upper()) not in TYPES:
        raise keys["TYPE"].error(f"irpkit does not model the type {kind}")
    return keys, sections


def _count(keys: Keys, name: str, most: int) -> int:
    """0 if the key is missing."""
    if name not in keys:
        return 0
    keys[name].numbers(name)
    (count,) = keys[name].whole_numbers(name)
    if not 1 <= count <= most:
        raise keys[name].error(f"{name} must be from 1 to {most:,}")
    return count


def _section(name: str, lines: list[Line], keys: Keys, size: int, first: int) -> Any:
    """A section's numbers. Rows are put in the order of their numbers, which count from `first`."""
    heading, *rows = lines
    values = [value for line in rows for value in line.numbers(*["a value"] * len(line.words))]
    if name == "DEPOT":
        return [node - first for node in values if node != -1]
    if name == "EDGE_WEIGHT":
        return _weights(values, heading, keys, size)
    table = sorted(line.numbers("number", *COLUMNS[name]) for line in rows)
    if name == "VEHICLES_DEPOT":
        size, first = _count(keys, "VEHICLES", 10**6) or len(rows), first or int(all(r[0] for r in table))
    if not rows or [row[0] - first for row in table] != list(range(size)):
        cause = f"{name}_SECTION needs rows {first} to {size + first - 1}, and has {len(rows)}"
        raise heading.error(f"{cause}; is the file cut short?")
    return [row[1:] if row[2:] else row[1] for row in table]


def _weights(values: list[float], heading: Line, keys: Keys, size: int) -> Any:
    layout = keys["EDGE_WEIGHT_FORMAT"].text.upper() if "EDGE_WEIGHT_FORMAT" in keys else "none"
    needed = {"FULL_MATRIX": size * size, "LOWER_ROW": size * (size - 1) // 2}
    if layout not in needed:
        raise heading.error(f"EDGE_WEIGHT_FORMAT {layout} is not supported; use FULL_MATRIX or LOWER_ROW")
    if len(values) != needed[layout] or size < 2:
        raise heading.error(f"expected {needed[layout]} distances, found {len(values)}")
    if layout == "FULL_MATRIX":
        return np.reshape(values, (size, size))
    lower = np.zeros((size, size))
    lower[np.tril_indices(size, -1)] = values
    return lower + lower.T


def _metric(keys: Keys, sections: Sections) -> str | None:
    """None for EUC_2D without a SCALE, which leaves the rounding open."""
    line = keys["EDGE_WEIGHT_TYPE"]
    if (kind := line.text.upper()) not in (*ROUNDING, "EXPLICIT"):
        raise line.error(f"EDGE_WEIGHT_TYPE {kind} is not supported; use {', '.join(ROUNDING)} or EXPLICIT")
    needed = "EDGE_WEIGHT" if kind == "EXPLICIT" else "NODE_COORD"
    if needed not in sections or (kind != "EXPLICIT" and "EDGE_WEIGHT" in sections):
        raise line.error(f"{kind} goes with a {needed}_SECTION")
    own = {("EUC_2D", 1): "rounded", ("FLOOR_2D", 10): "truncated", ("EXACT_2D", 0): "euclidean"}
    return {("EUC_2D", 0): None, **own}.get((kind, _count(keys, "SCALE", 10**9)), "matrix")


def _matrix(keys: Keys, data: dict[str, Any], reading: Reading) -> Any:
    """As in LKH-3, SCALE is the precision of the distances, and all values keep the file's unit."""
    kind, scale = keys["EDGE_WEIGHT_TYPE"].text.upper(), _count(keys, "SCALE", 10**9) or 1
    if kind == "EXPLICIT":
        if scale > 1:
            reading.warn(f"the weights are taken as they stand, and not divided by the SCALE of {scale}")
        return data["EDGE_WEIGHT"]
    x, y = np.transpose(data["NODE_COORD"])
    if len(x) > MOST_SCALED:
        effect = f"distances are not rounded to 1/{scale} as {kind} asks"
        reading.warn(f"with over {MOST_SCALED:,} nodes, {effect}")
        return None
    reading.note(f"Distances: {kind} in steps of 1/{scale}, and in the unit of the coordinates")
    return np.floor(scale * between("euclidean", x[:, None], y[:, None], x, y) + ROUNDING[kind]) / scale


def parse_vrplib(lines: list[Line], name: str, asked: Request) -> Instance:
    """There is no warning about a guessed metric or fleet that the caller is going to replace."""
    keys, sections = _split(lines)
    size, metric = _count(keys, "DIMENSION", 2 * MOST_CUSTOMERS), _metric(keys, sections)
    title, comment = (keys[key].text if key in keys else "" for key in ("NAME", "COMMENT"))
    if not metric:
        whole = not any("." in line.text for line in sections["NODE_COORD"][1:])
        told = Reading() if asked.metric else asked.reading
        metric = metric_of([title, name], comment, whole, "TIME_WINDOW" in sections, told)
    for section in ("DEMAND", "DEPOT"):
        if len(sections.get(section, ())) < 2:
            raise InputError(f"the {section}_SECTION is missing or empty; is the file cut short?")
    first = int(all(line.numbers("number", more=True)[0] for line in sections["DEMAND"][1:]))
    data = {section: _section(section, rows, keys, size, first) for section, rows in sections.items()}
    homes = [int(node) for node in dict.fromkeys(data["DEPOT"]) if node % 1 == 0 and 0 <= node < size]
    if not homes or len(homes) < len(data["DEPOT"]):
        cause = f"expected different depots among the nodes {first} to {size + first - 1}"
        raise sections["DEPOT"][0].error(cause)
    single = {key: keys[key].numbers(key)[0] for key in NUMBERS if key in keys}
    if single.get(LONGEST, 1) <= 0:
        raise keys[LONGEST].error(f"{LONGEST} must be more than 0; leave it out for no limit")
    others = sorted(set(range(size)) - set(homes))
    places = _nodes(data, set(homes), single.get("SERVICE_TIME", 0), first)
    horizon, depots = _depots([places[home] for home in homes], single.get("DISTANCE"))
    stated = "VEHICLES" in keys or "vehicles" in asked.settings or len(homes) > 1
    usual = (None if stated else fleet_of([title, name], comment, asked.reading)) or len(others)
    fleets = _fleets(keys, data.get("VEHICLES_DEPOT"), [home + first for home in homes], usual)
    matrix = _matrix(keys, data, asked.reading) if metric == "matrix" else None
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
        depots=tuple(Depot(vehicles=fleet, **depot) for depot, fleet in zip(depots, fleets, strict=True)),
        customers=tuple(places[node] for node in others),
    )


def _nodes(data: dict[str, Any], homes: set[int], service: float, first: int) -> list[Customer]:
    """Every node as a customer, even a depot. `service` holds where no section gives service times."""
    size, places = len(data["DEMAND"]), []
    points = data.get("NODE_COORD") or data.get("DISPLAY_DATA") or size * [(None, None)]
    services = data.get("SERVICE_TIME") or [0 if node in homes else service for node in range(size)]
    rows = zip(points, data["DEMAND"], services, data.get("TIME_WINDOW") or size * [(0, None)], strict=True)
    for node, ((x, y), demand, service, (ready, due)) in enumerate(rows, first):
        with located(f"node {node}"):
            places.append(Customer(x=x, y=y, demand=demand, service=service, ready=ready, due=due))
    return places


def _depots(nodes: list[Customer], longest: float | None) -> tuple[float | None, list[dict[str, Any]]]:
    """The horizon, and the depots' fields. They get opening hours only where a horizon cannot say them."""
    if any(node.demand or node.service for node in nodes):
        raise InputError("irpkit does not model depots with demand or service")
    if longest and nodes[0].due is not None:
        raise InputError("irpkit does not model DISTANCE together with time windows")
    if any(node.ready or node.due != nodes[0].due for node in nodes):
        return None, [{"x": node.x, "y": node.y, "ready": node.ready, "due": node.due} for node in nodes]
    return longest or nodes[0].due, [{"x": node.x, "y": node.y} for node in nodes]


def _fleets(keys: Keys, owners: list[float] | None, homes: list[int], usual: int) -> list[int]:
    """The vehicles at each depot. `owners` has each vehicle's depot, if the file lists them."""
    if owners:
        if not set(owners) <= set(homes):
            raise InputError("the VEHICLES_DEPOT_SECTION names a node that is no depot")
        return [owners.count(home) for home in homes]
    if "VEHICLES" in keys and len(homes) > 1:
        raise keys["VEHICLES"].error("with several depots, VEHICLES needs a VEHICLES_DEPOT_SECTION")
    return len(homes) * [_count(keys, "VEHICLES", 10**6) or usual]


def vrplib_instance(instance: Instance) -> str:
    places, depots, customers = instance.places, instance.depots, instance.customers
    explicit, nodes = instance.metric in ("matrix", "manhattan", "haversine"), range(len(places))
    timed = any(customer.ready or customer.due is not None for customer in customers)
    fleet = [number for number, depot in enumerate(depots, 1) for _ in range(min(depot.vehicles, 10**5))]
    closed = any(np.inf in row for row in instance.matrix or ())
    if closed or instance.speed or any(depot.ready or depot.due for depot in depots):
        raise InputError("a speed, a depot's opening hours and closed roads need JSON, CSV or Excel")
    if not fleet or (timed and (not instance.horizon or any(c.due is None for c in customers))):
        raise InputError("VRPLIB needs a vehicle, and with time windows a horizon and every due time")
    keys = {
        "NAME": " ".join(instance.name.split()),
        "COMMENT": f"distances are {instance.metric}",
        "TYPE": ("MD" if len(depots) > 1 else "" if timed else "C") + "VRP" + "TW" * timed,
        "DIMENSION": len(places),
        "CAPACITY": instance.capacity,
        "VEHICLES": len(fleet),
        "EDGE_WEIGHT_TYPE": "EXPLICIT" if explicit else "EUC_2D",
        "DISTANCE": None if timed else instance.horizon,
        LONGEST: instance.max_duration,
        "EDGE_WEIGHT_FORMAT": "FULL_MATRIX" if explicit else None,
    }
    points = [(n, place.x, place.y) for n, place in enumerate(places, 1)]
    windows = len(depots) * [(0, instance.horizon)] + [(c.ready, c.due) for c in customers]
    sections: dict[str, Any] = {
        "EDGE_WEIGHT": explicit and [[instance.distance(a, b) for b in nodes] for a in nodes],
        "NODE_COORD": all(None not in point for point in points) and points,
        "DEMAND": [(n, getattr(place, "demand", 0)) for n, place in enumerate(places, 1)],
        "SERVICE_TIME": [(n, getattr(place, "service", 0)) for n, place in enumerate(places, 1)],
        "TIME_WINDOW": timed and [(n, *window) for n, window in enumerate(windows, 1)],
        "VEHICLES_DEPOT": len(depots) > 1 and list(enumerate(fleet, 1)),
        "DEPOT": [[node] for node in (*range(1, len(depots) + 1), -1)],
    }
    parts = [f"{key}: {text_of(value)}\n" for key, value in keys.items() if value is not None]
    parts += [f"{name}_SECTION\n{text_table(rows)}" for name, rows in sections.items() if rows]
    return "".join(parts) + "EOF\n"


def vrplib_solution(solution: Solution, cost: float) -> str:
    routes = [route for route in solution.routes if route.customers]
    if any(route.depot != 1 for route in routes):
        raise InputError("a .sol file cannot name depots; write Cordeau's format, .res, or JSON")
    lines = (f"Route #{n}: {' '.join(map(str, route.customers))}\n" for n, route in enumerate(routes, 1))
    return f"{''.join(lines)}Cost: {round(cost, 6)}\n"
