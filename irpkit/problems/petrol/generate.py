"""A stand-in for the paper's Beijing, and its instances made from Solomon's."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from irpkit.core.checking import single_depot
from irpkit.core.model import Place
from irpkit.core.records import Record, setting
from irpkit.problems.petrol.model import Customer, Instance

PRODUCTS = ("95", "92", "0")
# Table 3, in compartments of 20,000 litres. Larger cities repeat it every hundred stations.
LARGE_ORDERS = {30: (2, 2, 1), 35: (2, 1, 1), 36: (2, 2, 1), 45: (1, 1, 2), 0: (2, 1, 1)}


@dataclass(frozen=True, kw_only=True)
class Recipe(Record):
    customers: int = setting(100, "Number of petrol stations", low=1, high=100_000)
    products: int = setting(3, "Products that each station orders", low=1, high=3)
    compartments: int = setting(2, "Compartments of a truck", low=1, high=100)
    max_trips: int = setting(3, "Most trips that a truck makes in a day", low=1, high=100)
    fixed_cost: float = setting(1000.0, "Fixed cost of each truck that is used", low=0)
    side: float = setting(160.0, "Side of the city; the depot is in the middle of its west edge", low=0)
    day: float = setting(1900.0, "Length of the day, in the paper's time unit of 36 s", above=0)
    window: tuple[int, int] = setting((200, 400), "Range of the width of a station's time window", low=0)
    service: float = setting(30.0, "Time to unload at a station", low=0)
    loading: float = setting(30.0, "Time to load at the depot between two trips", low=0)


def generate(recipe: Recipe, seed: int) -> Instance:
    rng, count, depot = np.random.default_rng(seed), recipe.customers, Place(x=0, y=recipe.side / 2)
    points = rng.uniform(0, recipe.side, (count, 2)).round(1)
    reach = np.ceil(points[:, 0] + abs(points[:, 1] - recipe.side / 2)) + 1
    low, high = sorted(recipe.window)
    widths = np.round(low + (high - low) * rng.random(count))
    earliest = np.maximum(reach, widths)
    dues = np.ceil(earliest + np.maximum(0, recipe.day - earliest) * rng.random(count))
    customers = []
    for number, ((x, y), due, width) in enumerate(zip(points, dues, widths, strict=True), 1):
        sizes = (min(size, recipe.compartments) for size in LARGE_ORDERS.get(number % 100, (1, 1, 1)))
        orders = dict(zip(PRODUCTS[: recipe.products], sizes, strict=False))
        customers.append(
            Customer(x=x, y=y, ready=due - width, due=due, service=recipe.service, orders=orders)
        )
    return Instance(
        name=f"generated-city-n{count}-s{seed}",
        metric="manhattan",
        compartments=recipe.compartments,
        max_trips=recipe.max_trips,
        fixed_cost=recipe.fixed_cost,
        loading=recipe.loading,
        depot=depot,
        customers=tuple(customers),
    )


def from_solomon(instance: Any, customers: int = 25, fitted: bool = True) -> Instance:
    """Turn a Solomon instance into a petrol instance, as in Table 1 of Wang et al. (2019).

    Each station orders one compartment. A truck has two, makes up to three trips, and costs 1000.

    instance: an `mdvrp` instance with one depot, such as `irpkit.load("R101")`.
    customers: how many of its customers to keep, from the first on.
    fitted: make travel time a tenth of the distance, which reproduces the optima of the paper's Table 2.
        If false, travel time equals distance, as the paper's text says, except on R101 and R105, whose
        footnote we read as that tenth.

    Returns a `petrol` instance. Raises InputError if `instance` is not of `mdvrp` with one depot, or if it
    has a speed or opening hours at the depot.

    >>> from irpkit.problems.petrol import from_solomon
    >>> city = from_solomon(irpkit.generate("mdvrp", customers=30, depots=1))
    >>> len(city.customers), city.customers[0].orders, city.time_per_distance
    (25, {'fuel': 1}, 0.1)
    """
    depot, stations = single_depot(instance), instance.customers[:customers]
    return Instance(
        name=f"{instance.name}.{len(stations)}",
        metric="truncated",
        compartments=2,
        max_trips=3,
        fixed_cost=1000,
        time_per_distance=0.1 if fitted or instance.name in ("R101", "R105") else 1,
        count_last_unloading=False,
        depot=depot,
        customers=tuple(
            Customer(x=c.x, y=c.y, ready=c.ready, due=c.due, service=c.service, orders={"fuel": 1})
            for c in stations
        ),
    )
