"""The recipe for Crainic's instances (section 6), and Solomon's instances as one zone."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from irpkit.core.checking import single_depot
from irpkit.core.errors import unknown
from irpkit.core.model import Place
from irpkit.core.records import Record, setting
from irpkit.problems.tmzt.model import Customer, Instance, SupplyPoint

SETS = {
    "A1": (400, 4),
    "A2": (400, 8),
    "B1": (1600, 16),
    "B2": (1600, 32),
    "C1": (3600, 36),
    "C2": (3600, 72),
}


@dataclass(frozen=True, kw_only=True)
class Recipe(Record):
    customers: int = setting(400, "Number of customers", low=1, high=100_000)
    supply_points: int | None = setting(
        None, "Supply points; by default one for 50 customers, at least 2", low=1, high=5000
    )
    waiting_stations: int | None = setting(
        None, "Waiting stations; by default one for 100 customers", low=0, high=5000
    )
    side: float | None = setting(None, "Side of the square region; by default 5 × √customers", above=0)
    day: float = setting(14_400.0, "Supply points open at random times between 0 and this", low=0)
    capacity: float = setting(100.0, "Most that a vehicle carries on a leg", above=0)
    fixed_cost: float = setting(500.0, "Cost of using a vehicle (F)", low=0)
    max_wait: float = setting(100.0, "Longest wait at a supply point before it opens (η)", low=0)
    loading: float = setting(30.0, "Loading time at a supply point", low=0)
    service: float = setting(20.0, "Service time at a customer", low=0)
    demand: tuple[int, int] = setting((5, 25), "Range of a customer's demand", low=0)
    ready: tuple[int, int] = setting(
        (0, 300), "Range of the time from the earliest arrival at a customer until its window opens", low=0
    )
    window: tuple[int, int] = setting((150, 450), "Range of the width of a customer's window", low=0)


def generate(recipe: Recipe, seed: int) -> Instance:
    count, zones = recipe.customers, recipe.supply_points or max(2, recipe.customers // 50)
    rng, side = np.random.default_rng([seed, count, zones]), recipe.side or 5 * math.sqrt(count)
    stations = math.ceil(count / 100) if recipe.waiting_stations is None else recipe.waiting_stations
    points, supplies = (rng.uniform(0, side, (size, 2)).round(2) for size in (count, zones))
    opens = rng.uniform(0, recipe.day, zones).round()
    ranges = (recipe.demand, recipe.ready, recipe.window)
    demands, delays, widths = (rng.integers(min(r), max(r) + 1, count).tolist() for r in ranges)
    customers = []
    for point, demand, delay, width in zip(points, demands, delays, widths, strict=True):
        distances = np.hypot(*(supplies - point).T)
        zone = int(distances.argmin())
        ready = opens[zone] + recipe.loading + math.floor(distances[zone]) + 1 + delay
        times = {"service": recipe.service, "ready": ready, "due": ready + width}
        customers.append(Customer(x=point[0], y=point[1], supply_point=zone + 1, demand=demand, **times))
    return Instance(
        name=f"generated-tmzt-n{count}-z{zones}-s{seed}",
        capacity=recipe.capacity,
        fixed_cost=recipe.fixed_cost,
        max_wait=recipe.max_wait,
        depot=Place(x=round(side / 2, 2), y=round(side / 2, 2)),
        supply_points=tuple(
            SupplyPoint(x=x, y=y, opens=time, loading=recipe.loading)
            for (x, y), time in zip(supplies, opens, strict=True)
        ),
        waiting_stations=tuple(Place(x=x, y=y) for x, y in rng.uniform(0, side, (stations, 2)).round(2)),
        customers=tuple(customers),
    )


def instance_set(name: str, count: int = 10, **recipe: Any) -> list[Instance]:
    """Generate a set of instances by the recipe in Nguyen, Crainic and Toulouse (2013).

    name: "A1", "A2", "B1", "B2", "C1" or "C2". The letters stand for 400, 1,600 and 3,600 customers, and
        the digits for a supply point to every 100 or 50 of them.
    count: the number of instances, which get the seeds 1 to `count`.
    **recipe: other values for the generator's parameters, such as `fixed_cost=0`.

    Returns a list of instances. Raises InputError for an unknown set or parameter, or a value out of range.

    >>> from irpkit.problems.tmzt import instance_set
    >>> [(each.name, len(each.supply_points)) for each in instance_set("A2", count=2)]
    [('generated-A2-s1', 8), ('generated-A2-s2', 8)]
    """
    if name not in SETS:
        raise unknown("set", name, SETS)
    chosen = Recipe(customers=SETS[name][0], supply_points=SETS[name][1]).replace(**recipe)
    seeds = range(1, count + 1)
    return [generate(chosen, seed).replace(name=f"generated-{name}-s{seed}") for seed in seeds]


def from_solomon(instance: Any, fixed_cost: float = 500) -> Instance:
    """Turn an mdvrp instance with one depot, such as one of Solomon's, into a single zone.

    The garage and the only supply point, which opens at 0, stand at the depot. The capacity and the horizon
    are kept, but no limit on the fleet or on a route's duration. Distances are Euclidean and unrounded.

    instance: the mdvrp instance, with coordinates.
    fixed_cost: the cost of using a vehicle.

    Returns a tmzt instance. Raises InputError if the instance is of another problem, or has several depots,
    a speed, or opening hours at its depot.

    >>> from irpkit.problems.tmzt import from_solomon
    >>> zone = from_solomon(irpkit.generate("mdvrp", customers=20, depots=1))
    >>> zone.problem, len(zone.supply_points), len(zone.customers)
    ('tmzt', 1, 20)
    """
    depot = single_depot(instance)
    return Instance(
        name=f"{instance.name} as one zone",
        capacity=instance.capacity,
        fixed_cost=fixed_cost,
        max_wait=0,
        horizon=instance.horizon,
        depot=depot,
        supply_points=(SupplyPoint(x=depot.x, y=depot.y, opens=0),),
        customers=tuple(Customer(supply_point=1, **customer.to_dict()) for customer in instance.customers),
    )
