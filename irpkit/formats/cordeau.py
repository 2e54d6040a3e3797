"""Cordeau's multi-depot instances and solutions."""

import math
import re
from collections import Counter
from typing import Any

from irpkit.core.errors import InputError
from irpkit.formats.lines import Line, check_numbering, text_table, without_zeros
from irpkit.formats.reading import Reading
from irpkit.problems.mdvrp.model import Customer, Depot, Instance, Route, Solution

MULTI_DEPOT, WITH_WINDOWS = 2, 6
TYPES = {
    0: "VRP (one depot)",
    1: "PVRP (periodic)",
    3: "SDVRP (site-dependent)",
    4: "VRPTW (time windows)",
    5: "PVRPTW (periodic, with time windows)",
    7: "SDVRPTW (site-dependent, with time windows)",
}
NEEDS = "Cordeau's format needs"
ASIDES = re.compile(r"\([^()]*\)|\[ ?\d+[.,]\d+ ?\]|[][]")  # times of visits, and a list's brackets


def parse_cordeau(lines: list[Line], name: str, reading: Reading) -> Instance:
    header = lines[0]
    header.numbers("type", "vehicles", "customers", "depots")
    kind, vehicles, count, depots = header.whole_numbers("a count")
    if kind not in (MULTI_DEPOT, WITH_WINDOWS):
        raise header.error(
            f"Cordeau type {kind}, {TYPES.get(kind, 'which is unknown')}, is not supported; "
            "only types 2, MDVRP, and 6, MDVRPTW, are"
        )
    if not count or not depots:
        raise header.error("an instance needs at least one customer and one depot")
    if len(lines) != 1 + 2 * depots + count:
        raise header.error(
            f"{count} customers and {depots} depots need {2 * depots + count} more lines, "
            f"but {len(lines) - 1} follow; the file is cut short or the counts are wrong"
        )
    longest, capacity = lines[1].numbers("longest route", "capacity")
    for line in lines[2 : 1 + depots]:
        if line.numbers("longest route", "capacity") != [longest, capacity]:
            raise line.error("depots with different limits or capacities are not supported")
    check_numbering(rows := lines[1 + depots :], 1)
    if kind == MULTI_DEPOT and all(_surplus(line) == 2 for line in rows):
        kind = WITH_WINDOWS
        reading.warn("line 1 says type 2, but every place ends in a time window, so it is read as type 6")
    elif kind == MULTI_DEPOT and (odd := next(filter(_surplus, rows[:count]), None)):
        cause = "the values after the demand are no visit patterns, and are passed over"
        reading.warn(f"line {odd.number}: {cause}")
    customers, homes = [], []
    for number, line in enumerate(rows, 1):
        window = _window(line) if kind == WITH_WINDOWS else {}
        if number <= count:
            _, x, y, service, demand = line.numbers("number", "x", "y", "service", "demand", more=True)
            customers.append(line.record(Customer, x=x, y=y, demand=demand, service=service, **window))
        else:
            _, x, y = line.numbers("number", "x", "y", more=True)
            homes.append(line.record(Depot, x=x, y=y, vehicles=vehicles, **window))
    horizon, duration = (longest, 0) if kind == MULTI_DEPOT else (0, longest)
    if kind == WITH_WINDOWS and all((home.ready, home.due) == (0, homes[0].due) for home in homes):
        horizon, homes = homes[0].due, [home.replace(due=None) for home in homes]
    limits = {"capacity": capacity, "horizon": horizon or None, "max_duration": duration or None}
    return lines[1].record(Instance, name=name, depots=homes, customers=customers, **limits)


def _surplus(line: Line) -> int:
    """How many values follow the list of visit patterns."""
    patterns = "".join(line.words[6:7])
    return len(line.words) - 7 - int(patterns) if re.fullmatch(r"\d{1,9}", patterns) else 0


def _window(line: Line) -> dict[str, Any]:
    """The time window ends the line, after the list of visit patterns."""
    names = ["number", "x", "y", "service", "demand", "frequency", "number of patterns"]
    patterns = line.numbers(*names, more=True)[-1]
    names += int(min(max(patterns, 0), len(line.words))) * ["a pattern"]
    ready, due = line.numbers(*names, "ready time", "due time")[-2:]
    return {"ready": ready, "due": due}


def parse_cordeau_solution(lines: list[Line]) -> Solution:
    """The cost, then `depot vehicle duration load` and the visits, maybe with zeros and times.

    Only the instance can tell a depot's number from a customer's, so `fitted_to` takes those out.
    """
    (cost,) = lines[0].numbers("cost")
    if len(lines) == 1:
        raise InputError("no route follows the cost; the file is cut short")
    routes, loads = [], []
    for line in (line._replace(words=ASIDES.sub(" ", line.text).split()) for line in lines[1:]):
        loads.append(line.numbers("depot", "vehicle", "duration", "load", more=True)[-1])
        (depot,) = Line(line.number, line.words[:1]).whole_numbers("depot")
        stops = line.whole_numbers("a customer", start=4)
        routes.append(line.record(Route, depot=depot, customers=without_zeros(stops)))
    return Solution(routes=tuple(routes), objective=cost)._read_as("res", loads)


def cordeau_instance(instance: Instance) -> str:
    fleets = {depot.vehicles for depot in instance.depots}
    timed = instance.max_duration or any(place.ready or place.due is not None for place in instance.places)
    windows = [(c.ready, math.inf if c.due is None else c.due) for c in instance.customers]
    windows += [(depot.ready, instance.closing(depot)) for depot in instance.depots]
    if instance.metric != "euclidean" or instance.speed or len(fleets) > 1:
        raise InputError(f"{NEEDS} euclidean distances, no speed, and depots with equal fleets")
    if timed and not all(ready <= due < math.inf for ready, due in windows):
        raise InputError(f"{NEEDS} no windows and no max_duration, or a window for every place")
    count, depots = len(instance.customers), len(instance.depots)
    longest = instance.max_duration if timed else instance.horizon
    header = (WITH_WINDOWS if timed else MULTI_DEPOT, *fleets, count, depots)
    visits = (1, depots, *(2**depot for depot in range(depots)))  # one visit, from any depot
    rows = [[n, c.x, c.y, c.service, c.demand, *visits] for n, c in enumerate(instance.customers, 1)]
    rows += [[n, depot.x, depot.y, 0, 0, 0, 0] for n, depot in enumerate(instance.depots, count + 1)]
    rows = [[*row, *window] for row, window in zip(rows, windows, strict=True)] if timed else rows
    return text_table([header, *depots * [(longest or 0, instance.capacity)], *rows], " ")


def cordeau_solution(solution: Solution, cost: float, stops: list[dict[str, Any]]) -> str:
    lines, used = [f"{cost:.6f}"], Counter[int]()
    ends = [stop for stop in stops if stop["kind"] == "depot"]
    routes = (route for route in solution.routes if route.customers)
    for route, first, last in zip(routes, ends[::2], ends[1::2], strict=True):
        used[route.depot] += 1
        visits = " ".join(map(str, (0, *route.customers, 0)))
        duration = last["arrival"] - first["departure"]
        lines.append(f"{route.depot} {used[route.depot]} {duration:.2f} {first['load']:.10g} {visits}")
    return "\n".join(lines) + "\n"
