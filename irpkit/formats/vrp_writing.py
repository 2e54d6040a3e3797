"""Writing VRPLIB instances and solutions, through the `vrplib` package."""

from pathlib import Path
from typing import Any

from irpkit.core.errors import InputError
from irpkit.formats.lines import without_point
from irpkit.problems.mdvrp.model import Instance, Solution


def write_instance(instance: Instance, path: Path) -> None:
    import vrplib

    places, depots, customers = instance.places, instance.depots, instance.customers
    explicit, homes = instance.metric in ("matrix", "manhattan", "haversine"), len(depots) * [0.0]
    timed = any(customer.ready or customer.due is not None for customer in customers)
    fleet = [number for number, depot in enumerate(depots, 1) for _ in range(min(depot.vehicles, 10**5))]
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
    vrplib.write_instance(path, {key: without_point(value) for key, value in data.items()})


def write_solution(solution: Solution, cost: float, path: Path) -> None:
    import vrplib

    routes = [route for route in solution.routes if route.customers]
    if any(route.depot != 1 for route in routes):
        raise InputError("a .sol file cannot name depots; write Cordeau's format, .res, or JSON")
    vrplib.write_solution(path, [list(route.customers) for route in routes], {"Cost": round(cost, 6)})
