"""PyVRP as a method, for comparison. It needs the `benchmark` extra.

PyVRP works in whole numbers, so its manual advises scaling. Costs are rounded to the nearest unit,
and times up, so that what it finds feasible passes our checker.
"""

from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np

from irpkit.core.distances import distance_matrix
from irpkit.core.errors import InputError
from irpkit.experiments.running.registering import register
from irpkit.problems.mdvrp.arrays import usable_fleets

SCALES = {"rounded": 1, "truncated": 10}  # these make the distances whole
FINE = 1000


def register_pyvrp() -> bool:
    """Add PyVRP to the problems mdvrp and petrol, as the method "pyvrp".

    For petrol, its parameter `trucks` limits the fleet.

    Returns whether PyVRP is installed. It comes with irpkit's `benchmark` extra.

    >>> methods = ["search", "pyvrp"] if irpkit.experiments.register_pyvrp() else ["search"]
    """
    try:
        import pyvrp
    except ImportError:
        return False

    def solve(
        instance: Any, seed: int, seconds: float | None, iterations: int | None, trucks: int | None = None
    ) -> Iterator[Any]:
        """Building the model counts towards its time, as our own set-up does towards ours."""
        began = perf_counter()
        data = _mdvrp(pyvrp, instance) if instance.problem == "mdvrp" else _petrol(pyvrp, instance, trucks)
        left = max(0.0, (seconds or 0) - (perf_counter() - began))
        stop = pyvrp.stop.MaxRuntime(left) if seconds else pyvrp.stop.MaxIterations(iterations or 1)
        best = pyvrp.solve(data, stop, seed=seed, collect_stats=False).best
        if best.is_feasible():
            yield [_route(instance, route) for route in best.routes()]

    for problem in ("mdvrp", "petrol"):
        register("pyvrp", solve, problem=problem, warm_up=problem == "mdvrp")
    return True


def _up(values: Any, scale: float) -> Any:
    return np.ceil(np.multiply(values, scale) - 1e-6).astype(np.int64)


def _clients(pyvrp: Any, instance: Any, loads: list[int], scale: float, shift: float = 0) -> list[Any]:
    clients, first = [], len(instance.places) - len(loads)
    for place, (customer, load) in enumerate(zip(instance.customers, loads, strict=True), first):
        times = {
            "service_duration": int(_up(customer.service, scale)),
            "tw_early": int(_up(customer.ready + shift, scale)),
        }
        if customer.due is not None:
            times["tw_late"] = int((customer.due + shift) * scale + 1e-6)
        clients.append(pyvrp.Client(place, delivery=[load], **times))
    return clients


def _data(pyvrp: Any, instance: Any, parts: Any, cost: float, time: float) -> Any:
    distance = distance_matrix(instance)
    locations = [pyvrp.Location(place.x or 0, place.y or 0) for place in instance.places]
    costs = np.rint(distance * cost).astype(np.int64)
    return pyvrp.ProblemData(locations, *parts, [costs], [_up(distance, time)])


def _mdvrp(pyvrp: Any, instance: Any) -> Any:
    scale = SCALES.get(instance.metric, FINE)
    loads = _up([customer.demand for customer in instance.customers], scale).tolist()
    ticks, vehicles = scale * (instance.speed or 1), []  # ticks: PyVRP's units in one of our time
    for index, (depot, fleet) in enumerate(zip(instance.depots, usable_fleets(instance), strict=True)):
        hours = {"tw_early": int(_up(depot.ready, ticks))}
        if (closing := instance.closing(depot)) < np.inf:
            hours["tw_late"] = int(closing * ticks + 1e-6)
        if instance.max_duration:
            hours["shift_duration"] = int(instance.max_duration * ticks + 1e-6)
        if fleet:
            capacity = [int(instance.capacity * scale)]
            vehicles.append(pyvrp.VehicleType(fleet, capacity, index, index, **hours))
    depots = [pyvrp.Depot(index) for index in range(len(instance.depots))]
    return _data(pyvrp, instance, (_clients(pyvrp, instance, loads, ticks), depots, vehicles), scale, scale)


def _petrol(pyvrp: Any, instance: Any, fleet: int | None) -> Any:
    """PyVRP loads before the first trip too, so all windows move later by one loading.

    It finds a reload by way of an overloaded trip, so it seldom does if a truck costs less than its
    first penalty for an excess compartment, 50,000. Loads therefore stay unscaled, and costs are scaled
    down where a truck would cost more than its highest penalty, 100,000.
    """
    if not instance.count_last_unloading or any(len(c.orders) != 1 for c in instance.customers):
        raise InputError("PyVRP can express only one order a station, with every unloading counted")
    scale, money = 100, np.clip(100_000 / max(1, instance.fixed_cost), 1, 100)
    loads = [sum(customer.orders.values()) for customer in instance.customers]
    trucks = pyvrp.VehicleType(
        fleet or len(loads),
        [instance.compartments],
        fixed_cost=round(instance.fixed_cost * money),
        reload_depots=[0],
        max_reloads=instance.max_trips - 1,
    )
    depot = pyvrp.Depot(0, service_duration=int(_up(instance.loading, scale)))
    parts = _clients(pyvrp, instance, loads, scale, instance.loading), [depot], [trucks]
    return _data(pyvrp, instance, parts, instance.distance_cost * money, instance.time_per_distance * scale)


def _route(instance: Any, route: Any) -> dict[str, Any]:
    visits = [stop for stop in route.schedule() if stop.is_client()]
    if instance.problem == "mdvrp":
        return {"depot": route.start_depot() + 1, "customers": [stop.idx + 1 for stop in visits]}
    trips: dict[int, list[Any]] = {}
    for stop in visits:
        products = list(instance.customers[stop.idx].orders)
        trips.setdefault(stop.trip, []).append({"customer": stop.idx + 1, "products": products})
    return {"trips": list(trips.values())}
