"""Instances, plans and runs as the plain data that the JavaScript draws. It knows no problem by name."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from irpkit.core.deliveries import lost_sales, stock_levels
from irpkit.core.model import Instance, Solution
from irpkit.core.outside import OutsideInstance
from irpkit.core.result import Check, Result
from irpkit.core.run import TracePoint
from irpkit.livemap.day import tanks, timetables
from irpkit.livemap.layout import LAID_OUT, coordinates, has_coordinates, narrowing
from irpkit.livemap.tours import Tour, arcs_of, tours_of, without_empty_routes
from irpkit.problems.registry import problem_of

Data = dict[str, Any]
Planned = tuple[Instance, Solution]

MOST_VIOLATIONS = 100
# Fields that are shown only if some place has them.
OPTIONAL = ("history", "shortage_cost", "min_delivery", "pickup", "release", "closed_to")
SERVICE = "Lost {lost:,.7g}, fill rate {fill_rate:.1%}"
MADE = {"tour", "period", "kind", "number", "name", "place"}  # columns of any problem that no tooltip shows
UNSHOWN = MADE | {"vehicle", "lost", "vehicle_type", "type_name"}  # the same for our own problems


def finite(value: Any) -> Any:
    """JSON has no infinity."""
    return None if isinstance(value, float) and not math.isfinite(value) else value


def ground(instance: Instance) -> Data:
    """The instance as the map draws it. `windows` has every place's time window, even a derived one."""
    points = coordinates(instance)
    groups = [_group(kind, places) for kind, places in instance.groups().items()]
    return {
        "name": instance.name,
        "note": "" if has_coordinates(instance) else LAID_OUT,
        "x": points[:, 0].tolist(),
        "y": points[:, 1].tolist(),
        "narrowing": narrowing(instance, points),
        "groups": groups,
        "windows": [[finite(getattr(p, end, None)) for end in ("ready", "due")] for p in instance.places],
        "periods": getattr(instance, "periods", 0),
        "stocked": hasattr(instance.places[-1], "inventory"),
        "hours": bool(getattr(instance, "speed", None)),
        "timed": bool(getattr(instance, "travel_times", None)) and instance.matrix is None,
        "fleet": [
            {"name": each.name or f"type {number}", "capacity": each.capacity, "trips": each.max_trips}
            for number, each in enumerate(getattr(instance, "vehicle_types", ()), 1)
        ],
    }


def _group(kind: str, places: Sequence[Any]) -> Data:
    """The places' fields as a table. The columns of the user's own data come last, and `own` names them."""
    unset = [field for field in OPTIONAL if not any(getattr(place, field, None) for place in places)]
    fields = [field for field in places[0].field_names() if field not in (*unset, "data")]
    own = list(getattr(places[0], "data", None) or ())
    rows = [
        [*(getattr(place, field) for field in fields), *(place.data[name] for name in own)]
        for place in places
    ]
    return {"kind": kind, "fields": fields + own, "own": own, "rows": rows}


def outline(tours: Iterable[Tour]) -> list[Data]:
    """Each route's places, any name, and its period and type of vehicle, both 0 where there are none."""
    return [
        {
            "period": tour[0].get("period", 0),
            "type": tour[0].get("vehicle_type", 0),
            "path": [row["place"] for row in tour],
        }
        | ({"name": tour[0]["route"]} if isinstance(tour[0].get("route"), str) else {})
        for tour in tours
    ]


def sketch(instance: Instance, solution: Solution) -> Data:
    """A plan's routes and cost alone."""
    verdict = problem_of(instance).check(instance, solution)
    return {"cost": finite(verdict.objective), "routes": outline(tours_of(instance, solution))}


def plan(instance: Instance, solution: Solution) -> Data:
    """A plan with its cost and violations, its stops, its timetable and the stocks over time."""
    solution = without_empty_routes(solution)
    verdict, tours = problem_of(instance).check(instance, solution), tours_of(instance, solution)
    tables = timetables(instance, tours)
    names = dict.fromkeys(tours[0][1] if tours else ())
    unshown = MADE if isinstance(instance, OutsideInstance) else UNSHOWN
    if tours and isinstance(tours[0][0].get("route"), str):
        unshown = unshown | {"route"}  # it is the route's name
    columns = [name for name in names if name not in unshown and not name.endswith(" clock")]
    routes = [
        route | {"times": table, "rows": [[finite(row.get(name)) for name in columns] for row in tour]}
        for route, tour, table in zip(outline(tours), tours, tables, strict=True)
    ]
    start, end = min((t[0][0] for t in tables), default=0), max((t[-1][2] for t in tables), default=1)
    span = [0, periods] if (periods := getattr(instance, "periods", 0)) else [start, end]
    losing = "lost" in verdict.details and not isinstance(instance, OutsideInstance)
    lost = lost_sales(instance, stock_levels(instance, solution.routes)) if losing else None
    return {
        "cost": finite(verdict.objective),
        "violations": verdict.violations[:MOST_VIOLATIONS],
        "faults": len(verdict.violations),
        "columns": columns,
        "routes": routes,
        "span": span,
        "tanks": tanks(instance, tours, tables, span[1], lost),
        "shares": _shares(instance, verdict),
    } | ({"lost": lost, "service": SERVICE.format(**verdict.details)} if lost else {})


def _shares(instance: Instance, verdict: Check) -> str:
    """The parts of the cost that the routes do not show: the prizes lost, and what each rule adds."""
    if isinstance(instance, OutsideInstance):
        return ""
    shares = {rule.name: verdict.details[f"{rule.name}_cost"] for rule in instance.functions}
    shares["prizes lost"] = verdict.details.get("prizes_lost", 0.0)
    listed = ", ".join(f"{name} {share:,.2f}" for name, share in shares.items() if share)
    return listed and f"Of the cost: {listed}"


def arcs_missing_from(theirs: Planned, ours: Planned) -> list[Any] | None:
    """Our arcs that their plan has in neither direction in that period. None for unrelated instances."""
    if (twin := _twins(ours[0], theirs[0])) is None:
        return None
    known = {(period, *sorted(ends)) for tour in tours_of(*theirs) for period, *ends in arcs_of(tour)}
    arcs = (arc for tour in tours_of(*ours) for arc in arcs_of(tour))
    return [(period, a, b) for period, a, b in arcs if (period, *sorted((twin[a], twin[b]))) not in known]


def _twins(ours: Instance, theirs: Instance) -> Sequence[int] | None:
    """For each of our places, its index among theirs or -1, if they share most of them."""
    mine, other = ([(p.name, p.x, p.y) for p in each.places] for each in (ours, theirs))
    if ours.problem != theirs.problem or (mine[-1] == (None,) * 3 and ours.matrix != theirs.matrix):
        return None
    index = {spot: number for number, spot in enumerate(other)}
    twins = [n if other[n : n + 1] == [spot] else index.get(spot, -1) for n, spot in enumerate(mine)]
    return twins if 2 * twins.count(-1) < len(twins) else None


def above(cost: float, reference: float) -> float:
    """The gap as a fraction. Under a rule that pays a bonus, the reference can be negative."""
    return round((cost - reference) / abs(reference), 12) + 0.0  # never -0


def curve(label: str, trace: Iterable[TracePoint], end: float, reference: float | None = None) -> Data:
    """The best cost over time; with a `reference`, in percent above it."""
    points = [(p.time, 100 * above(p.objective, reference) if reference else p.objective) for p in trace]
    return {"label": label, "points": points, "end": end}


def levels(values: Mapping[str, float | None]) -> list[Any]:
    """Horizontal lines across the cost curve, for those values that are known."""
    return [(label, value) for label, value in values.items() if finite(value)]


def search(instance: Instance, result: Result) -> Data:
    """A run's curve, with the plans to replay and its method's own quantities."""
    return {
        "curves": [curve("best cost", result.trace, result.seconds)],
        "levels": levels({"bound": result.bound}),
        "notes": [{"label": n, "kind": k, "points": p} for (n, k), p in result.history.notes.items()],
        "frames": [{"time": time} | sketch(instance, each) for time, each in result.history.plans],
    }
