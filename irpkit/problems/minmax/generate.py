"""The paper's generator (section 6), after Campbell and Savelsbergh (2004)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from irpkit.core.errors import unknown
from irpkit.core.model import Place
from irpkit.core.records import Record, setting
from irpkit.problems.minmax.model import Customer, Instance

# (stations, vehicles). The paper gives the ranges and, for S2 and S3, the counts; the pairs are ours.
SETS = {
    "S1": [*((n, k) for n in range(5, 9) for k in (2, 3)), (9, 2)],
    "S2": [
        (10, 2),
        (10, 3),
        (15, 2),
        (15, 3),
        (20, 2),
        (20, 3),
        (20, 4),
        (30, 3),
        (30, 4),
        (40, 4),
        (40, 5),
    ]
    + [(n, n // 10) for n in range(50, 101, 10)],
    "S3": [(n, n // 10) for n in range(60, 201, 10)],
}


@dataclass(frozen=True, kw_only=True)
class Recipe(Record):
    customers: int = setting(60, "Number of stations", low=1, high=100_000)
    vehicles: int | None = setting(None, "Trucks; by default one for ten stations, and at least 2", low=1)
    side: float = setting(70.0, "Side of the square in which the depot and the stations lie", low=0)
    speed: float = setting(40.0, "Distance that a truck drives per hour", above=0)
    delivery_rate: float = setting(900.0, "Volume unloaded per hour", above=0)
    tank_capacity: tuple[float, float] = setting((288.0, 312.0), "Range of tank sizes", low=0)
    consumption: tuple[float, float] = setting((12.0, 18.0), "Range of a station's sales per hour", low=0)
    stock_hours: tuple[float, float] = setting((4.0, 16.0), "Range of hours until a tank runs dry", low=0)
    cover_hours: float = setting(
        20.0, "A station's least delivery is this many hours of its sales, less its initial stock", low=0
    )


def generate(recipe: Recipe, seed: int) -> Instance:
    count, vehicles = recipe.customers, recipe.vehicles or max(2, round(recipe.customers / 10))
    rng = np.random.default_rng([seed, count])
    points = rng.uniform(0, recipe.side, (count + 1, 2)).round(2)
    ranges = (recipe.tank_capacity, recipe.consumption, recipe.stock_hours)
    tanks, rates, hours = (rng.uniform(*limits, count).round(2) for limits in ranges)
    stocks = np.minimum(tanks, rates * hours).round(2)
    least = np.clip(recipe.cover_hours * rates - stocks, 0, tanks).round(2)
    rows = np.column_stack([points[1:], tanks, stocks, rates, least]).tolist()
    return Instance(
        name=f"generated-minmax-n{count}-k{vehicles}-s{seed}",
        vehicles=vehicles,
        speed=recipe.speed,
        delivery_rate=recipe.delivery_rate,
        depot=Place(x=points[0, 0], y=points[0, 1]),
        customers=tuple(
            Customer(x=x, y=y, capacity=c, inventory=i, consumption=u, min_delivery=q)
            for x, y, c, i, u, q in rows
        ),
    )


def instance_set(name: str, count: int = 5, **recipe: Any) -> list[Instance]:
    """Generate a set of instances by the recipe of Li, Chen, Sivakumar and Wu (2014).

    name: "S1" (9 sizes, with 5 to 9 stations), "S2" (17, with 10 to 100) or "S3" (15, with 60 to 200).
    count: the instances of each size, which get the seeds 1 to `count`.
    **recipe: other values for the generator's parameters, such as `speed=30`.

    Returns a list of instances, from the smallest size up. Raises InputError for an unknown set or
    parameter, or a value out of range.

    >>> from irpkit.problems.minmax import instance_set
    >>> instances = instance_set("S1", count=2)
    >>> len(instances), instances[-1].name
    (18, 'generated-minmax-n9-k2-s2')
    """
    if name not in SETS:
        raise unknown("set", name, SETS)
    recipes = [Recipe(customers=n, vehicles=k).replace(**recipe) for n, k in SETS[name]]
    return [generate(each, seed) for each in recipes for seed in range(1, count + 1)]
