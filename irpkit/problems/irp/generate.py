"""The recipe of Archetti, Bertazzi, Laporte and Speranza (2007), with the challenge's fleets."""

import heapq
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from irpkit.core.errors import InputError
from irpkit.core.model import MOST_CUSTOMERS, MOST_PERIODS
from irpkit.core.records import Record, setting
from irpkit.policies.futures import Uncertainty
from irpkit.problems.irp.model import MOST_DEMANDS, Customer, Depot, Instance, Policy


@dataclass(frozen=True, kw_only=True)
class Basics(Record):
    customers: int = setting(50, "Customers", low=1, high=MOST_CUSTOMERS)
    periods: int = setting(6, "Periods", low=1, high=MOST_PERIODS)
    vehicles: int = setting(3, "Vehicles", low=1, high=MOST_CUSTOMERS)
    holding_cost: tuple[float, float] = setting(
        (0.01, 0.05), "Range of holding costs; the depot gets the middle of it", low=0
    )
    tank: tuple[int, int] = setting((2, 3), "Range of tank sizes, in periods of demand", low=1, high=1000)
    policy: Policy = setting("maximum level", "Whether a visit may deliver less than a full tank")
    demand: tuple[int, int] = setting((10, 100), "Range of a customer's usual demand", low=0)
    variation: float = setting(
        0.0, "Share by which a period's demand may differ from the usual one", low=0, high=1
    )
    fleet_factor: float = setting(
        1.5, "The fleet's capacity, as a multiple of a period's usual demand", low=1
    )
    side: int = setting(500, "Side of the square", low=0)


@dataclass(frozen=True, kw_only=True)
class Recipe(Uncertainty, Basics):
    """Season and noise multiply a demand that `variation` has already changed, independently of it."""


def generate(recipe: Recipe, seed: int) -> Instance:
    """Every quantity has its own random stream, so that recipes differ only where they should.

    Tanks, vehicles and the depot's stock grow where that is needed for one plan to exist: the one that
    fills every tank in every period. If sales may be lost, they do not grow for season and noise.
    """
    count, periods = recipe.customers, recipe.periods
    if count * (length := periods + recipe.history) > MOST_DEMANDS:
        raise InputError(
            f"customers × periods, with those of the history, is over the limit of {MOST_DEMANDS:,}"
        )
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
