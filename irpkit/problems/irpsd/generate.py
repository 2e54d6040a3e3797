"""The paper's generator (section 6). Quantities are whole numbers."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from irpkit.core.errors import unknown
from irpkit.core.model import MOST_CUSTOMERS, MOST_PERIODS, Place
from irpkit.core.records import Record, setting
from irpkit.policies.futures import Uncertainty
from irpkit.problems.irpsd.model import Customer, Instance

SCENARIOS: dict[str, dict[str, Any]] = {
    "base": {},
    "large": {"customers": 199},
    "long": {"periods": 10},
    "high fixed cost": {"fixed_cost": (800, 1600)},
    "high holding cost": {"holding_cost": (1, 4)},
    "small vehicles": {"capacity": (50, 150)},
}


@dataclass(frozen=True, kw_only=True)
class Basics(Record):
    customers: int = setting(
        99, "Number of customers; the paper's 100 counts the depot", low=1, high=MOST_CUSTOMERS
    )
    periods: int = setting(5, "Number of periods", low=1, high=MOST_PERIODS)
    side: float = setting(10.0, "Side of the square in which depot and customers lie", low=0)
    capacity: tuple[int, int] = setting((100, 300), "Range of the vehicles' capacity", low=1)
    fixed_cost: tuple[int, int] = setting((400, 700), "Range of a tour's fixed cost", low=0)
    holding_cost: tuple[float, float] = setting((0.5, 2.0), "Range of a unit's holding cost", low=0)
    inventory: tuple[int, int] = setting((50, 100), "Range of opening stocks", low=0)
    tank_capacity: tuple[int, int] = setting((400, 800), "Range of tank sizes", low=0)
    demand: tuple[int, int] = setting((50, 400), "Range of a customer's demand in a period", low=0)
    fleet_factor: tuple[float, float] = setting(
        (1.0, 1.5), "Range of the fleet's size, as a multiple of the fewest vehicles possible", above=0
    )
    return_factor: float = setting(10.0, "Cost of a unit of distance on the empty return", low=0)
    min_drop: float = setting(1.0, "Least quantity that a stop may deliver", low=1e-3)


@dataclass(frozen=True, kw_only=True)
class Recipe(Uncertainty, Basics):
    """Season and noise multiply the paper's demands, which are drawn anew for each period."""


def generate(recipe: Recipe, seed: int) -> Instance:
    """Each kind of number has its own random stream, so that changing one parameter leaves the rest alone.

    Unless sales may be lost, tanks and fleet grow to hold the peaks that season and noise make.
    """
    count, periods = recipe.customers, recipe.periods
    length = recipe.length(count, periods)
    streams = iter(np.random.default_rng(seed).spawn(9))

    def draw(limits: tuple[float, float], *shape: int, whole: bool = True) -> Any:
        low, high = sorted(limits)
        values = next(streams).uniform(low, high + whole, shape)
        return np.floor(values) if whole else values.round(2)

    points = draw((0, recipe.side), count + 1, 2, whole=False)
    capacity, fixed = float(draw(recipe.capacity)), draw(recipe.fixed_cost, periods)
    holding = draw(recipe.holding_cost, periods, count, whole=False).T
    tanks, mean = draw(recipe.tank_capacity, count), draw(recipe.demand, length, count).T
    stocks = np.minimum(tanks, draw(recipe.inventory, count))
    least = (mean.sum(axis=0)[:periods].cumsum() / np.arange(1, periods + 1)).max() / capacity
    vehicles = math.ceil(least * draw(recipe.fleet_factor, whole=False))
    demand, history = recipe.draw(mean, next(streams))
    if not recipe.shortage_cost and (demand > mean[:, :periods]).any():
        tanks = np.maximum(tanks, demand.max(axis=1))
        vehicles = max(vehicles, math.ceil(demand.sum(axis=0).max() / capacity))
    return Instance(
        name=f"generated-irpsd-n{count}-t{periods}-s{seed}",
        vehicles=vehicles,
        capacity=capacity,
        fixed_cost=fixed,
        return_factor=recipe.return_factor,
        min_drop=recipe.min_drop,
        depot=Place(x=points[0, 0], y=points[0, 1]),
        customers=tuple(
            Customer(x=x, y=y, capacity=tank, inventory=stock, holding_cost=costs, **needs)
            for (x, y), tank, stock, costs, needs in zip(
                points[1:], tanks, stocks, holding, recipe.sales(demand, history), strict=True
            )
        ),
    )


def instance_set(name: str, count: int = 10, **recipe: Any) -> list[Instance]:
    """Generate instances of one of the six scenarios of Yu, Chen and Chu (2008).

    name: "base", "large", "long", "high fixed cost", "high holding cost" or "small vehicles".
    count: how many instances. Their seeds are 1 to `count`.
    **recipe: parameters of the generator, which override the scenario's.

    Returns a list of instances. Raises InputError for an unknown scenario or a value out of range.

    >>> from irpkit.problems.irpsd import instance_set
    >>> [each.name for each in instance_set("long", count=2, customers=5)]
    ['generated-irpsd-n5-t10-s1 (long)', 'generated-irpsd-n5-t10-s2 (long)']
    """
    if name not in SCENARIOS:
        raise unknown("scenario", name, SCENARIOS)
    chosen = Recipe(**SCENARIOS[name] | recipe)
    instances = (generate(chosen, seed) for seed in range(1, count + 1))
    return [each.replace(name=f"{each.name} ({name})") for each in instances]
