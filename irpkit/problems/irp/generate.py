"""The generator of Archetti, Bertazzi, Laporte and Speranza (2007), and samples of the DIMACS instances."""

import heapq
import math
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from irpkit.core.errors import unknown
from irpkit.core.model import MOST_CUSTOMERS, MOST_PERIODS
from irpkit.core.records import Record, setting
from irpkit.policies.futures import Uncertainty
from irpkit.problems.irp.model import Customer, Depot, Instance, Policy


@dataclass(frozen=True, kw_only=True)
class Basics(Record):
    customers: int = setting(50, "Number of customers", low=1, high=MOST_CUSTOMERS)
    periods: int = setting(6, "Number of periods", low=1, high=MOST_PERIODS)
    vehicles: int = setting(3, "Vehicles available in each period", low=1, high=MOST_CUSTOMERS)
    holding_cost: tuple[float, float] = setting(
        (0.01, 0.05), "Range of the cost of holding a unit for a period; the depot gets its midpoint", low=0
    )
    tank: tuple[int, int] = setting((2, 3), "Range of tank sizes, in periods of demand", low=1, high=1000)
    policy: Policy = setting("maximum level", "Whether a visit may bring any amount, or must fill the tank")
    demand: tuple[int, int] = setting((10, 100), "Range of a customer's usual demand", low=0)
    variation: float = setting(
        0.0, "Share by which a period's demand may differ from the usual one", low=0, high=1
    )
    fleet_factor: float = setting(
        1.5, "The fleet's capacity, as a multiple of a period's usual demand", low=1
    )
    side: int = setting(500, "Side of the square in which depot and customers lie", low=0)


@dataclass(frozen=True, kw_only=True)
class Recipe(Uncertainty, Basics):
    """Season and noise multiply the demand after `variation` has changed it."""


def generate(recipe: Recipe, seed: int) -> Instance:
    """Each kind of number has its own random stream, so that changing one parameter leaves the rest alone.

    Tanks, vehicles and the depot's stock grow until the plan that fills every tank in every period is
    feasible. If sales may be lost, they do not grow for season and noise.
    """
    count, periods = recipe.customers, recipe.periods
    length = recipe.length(count, periods)
    streams: list[Any] = np.random.default_rng(seed).spawn(6)
    places, amounts, sizes, costs, changes, shocks = streams
    points = places.integers(0, recipe.side, (count + 1, 2), endpoint=True)
    usual = amounts.integers(*sorted(recipe.demand), count, endpoint=True)
    mean = (usual * (1 + recipe.variation * changes.uniform(-1, 1, (length, count)))).T
    demand, history = recipe.draw(mean, shocks)
    needed = mean[:, :periods].round() if recipe.shortage_cost else demand
    peak = np.maximum(usual, needed.max(axis=1))
    tanks = np.maximum(peak, usual * sizes.integers(*sorted(recipe.tank), count, endpoint=True))
    holding = [float(f"{cost:.3g}") for cost in costs.uniform(*sorted(recipe.holding_cost), count)]
    loads = [0.0] * recipe.vehicles
    for quantity in sorted(peak, reverse=True):
        heapq.heapreplace(loads, loads[0] + quantity)
    shortfall = (needed.sum(axis=0) - usual.sum()).cumsum().max()
    return Instance(
        name=f"generated-irp-n{count}-t{periods}-s{seed}",
        metric="rounded",
        periods=periods,
        vehicles=recipe.vehicles,
        capacity=max(1, *loads, math.floor(recipe.fleet_factor * usual.sum() / recipe.vehicles)),
        policy=recipe.policy,
        depot=Depot(
            x=points[0, 0],
            y=points[0, 1],
            inventory=max(tanks.sum(), shortfall),
            production=usual.sum(),
            holding_cost=float(f"{sum(recipe.holding_cost) / 2:.6g}"),
        ),
        customers=tuple(
            Customer(x=x, y=y, capacity=tank, inventory=tank - amount, holding_cost=cost, **needs)
            for (x, y), tank, amount, cost, needs in zip(
                points[1:], tanks, usual, holding, recipe.sales(demand, history), strict=True
            )
        ),
    )


def benchmark_sample(name: str) -> list[str]:
    """An even sample of the DIMACS instances: one for each size, horizon, holding cost and fleet.

    name: "small" or "large", the challenge's two sets. The small sample alternates between the layouts 3
        and 4, and the large one also uses 6 to 9. `search` was tuned on the layouts 1 and 2.

    Returns names for `irpkit.load` or `irpkit.sweep`. Raises InputError for any other set.

    >>> from irpkit.problems.irp import benchmark_sample
    >>> names = benchmark_sample("large")
    >>> len(names), names[0]
    (24, 'L_abs6n50_2_H')
    """
    if name not in ("small", "large"):
        raise unknown("set", name, ["small", "large"])
    small = name == "small"
    layouts, sizes = ((3, 4), range(5, 51, 5)) if small else ((3, 4, 6, 7, 8, 9), (50, 100, 200))
    kinds = ("H3", "L3", "H6", "L6") if small else ("H", "L")
    names = []
    for (i, size), (j, kind), fleet in product(enumerate(sizes), enumerate(kinds), range(2, 6)):
        layout = layouts[(i + 3 * j + fleet) % len(layouts)]
        names.append(f"{name[0].upper()}_abs{layout}n{size}_{fleet}_{kind}")
    return names
