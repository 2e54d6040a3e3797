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
    customers: int = setting(400, "Customers", low=1, high=100_000)
    supply_points: int | None = setting(
        None, "Supply points; by default one for 50 customers, at least 2", low=1, high=5000
    )
    waiting_stations: int | None = setting(
        None, "Waiting stations; by default one for 100 customers", low=0, high=5000
    )
    side: float | None = setting(None, "Side of the square; by default 5 × √customers", above=0)
    day: float = setting(14_400.0, "Supply points open between 0 and this", low=0)
    capacity: float = setting(100.0, "Capacity", above=0)
    fixed_cost: float = setting(500.0, "F, the cost of a vehicle", low=0)
    max_wait: float = setting(100.0, "η, the longest wait at a supply point", low=0)
    loading: float = setting(30.0, "Time at a supply point", low=0)
    service: float = setting(20.0, "Time at a customer", low=0)
    demand: tuple[int, int] = setting((5, 25), "Range of demands", low=0)
    ready: tuple[int, int] = setting(
        (0, 300), "Range of a window's start, after the earliest arrival", low=0
    )
    window: tuple[int, int] = setting((150, 450), "Range of a window's width", low=0)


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
    """One of the sets A1 to C2, with seeds 1 to `count`."""
    if name not in SETS:
        raise unknown("set", name, SETS)
    chosen = Recipe(customers=SETS[name][0], supply_points=SETS[name][1]).replace(**recipe)
    return [
        generate(chosen, seed).replace(name=f"generated-{name}-s{seed}") for seed in range(1, count + 1)
    ]


def from_solomon(instance: Any, fixed_cost: float = 500) -> Instance:
    """An mdvrp instance with one depot as a single zone that opens at 0, with unrounded distances."""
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
