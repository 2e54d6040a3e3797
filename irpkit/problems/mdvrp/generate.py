"""Generators: Chao's grids exactly, and imitations of Gillett and Johnson's and Cordeau's sets."""

import math
from dataclasses import dataclass
from itertools import product
from typing import Literal

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.errors import InputError
from irpkit.core.records import Record, setting
from irpkit.problems.mdvrp.model import Customer, Depot, Instance

# The depots and the horizon of each instance of Chao, Golden and Wasil (1993).
CHAO = {f"p{number}": shape for number, shape in enumerate(product((2, 4, 6, 9), (None, 200.0, 180.0)), 12)}


@dataclass(frozen=True, kw_only=True)
class Recipe(Record):
    style: Literal["gillett", "cordeau", "chao"] = setting(
        "gillett", "Uniform customers (gillett), clusters (cordeau) or rings on a grid (chao)"
    )
    customers: int | None = setting(
        None, "Number of customers; by default 100, and always 40 per depot for chao", low=1, high=100_000
    )
    depots: int | None = setting(None, "Number of depots; by default 4", low=1, high=2500)
    vehicles: int | None = setting(
        None, "Vehicles at each depot; by default enough for a greedy plan, 5 for chao", low=1
    )
    capacity: float | None = setting(
        None, "A vehicle's capacity; by default 500 (gillett), 180 (cordeau) or 60 (chao)", above=0
    )
    horizon: float | None = setting(
        None, "Latest return, 0 for no limit; by default 310 (gillett), 450 (cordeau), 0 (chao)", low=0
    )
    window: float | None = setting(None, "Width of the time windows; by default there are none", low=0)


def generate(recipe: Recipe, seed: int) -> Instance:
    if recipe.style == "chao":
        return _chao_style(recipe)
    rng = np.random.default_rng(seed)
    count, depot_count = recipe.customers or 100, recipe.depots or 4
    if recipe.style == "gillett":
        capacity, limit = 500.0, 310.0
        angles = 2 * np.pi * np.arange(depot_count) / depot_count
        homes = np.round(50 * (depot_count > 1) * np.column_stack([np.cos(angles), np.sin(angles)]))
        points = rng.integers(-100, 101, (count, 2)).astype(float)
        demand, service = rng.integers(1, 101, count), np.zeros(count)
    else:
        capacity, limit = 180.0, 450.0
        homes = rng.uniform(-50, 50, (depot_count, 2)).round(3)
        # Density falls as exp(-0.05 d) around a depot, so d has a gamma distribution.
        radius, angles = rng.gamma(2, 20, count), rng.uniform(0, 2 * np.pi, count)
        offsets = radius[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
        points = np.clip(rng.choice(homes, count) + offsets, -100, 100).round(3)
        demand, service = rng.integers(1, 26, count), rng.integers(1, 26, count).astype(float)
    capacity = recipe.capacity or capacity
    horizon = limit if recipe.horizon is None else recipe.horizon or math.inf

    from_depots = np.array([np.hypot(*(points - home).T) for home in homes])
    ready, due = np.zeros(count), np.full(count, math.inf)
    if recipe.window is not None:
        reach = from_depots.min(axis=0)
        last = np.maximum(reach, (horizon if horizon < math.inf else limit) - reach - service)
        middle = rng.uniform(reach, last)
        ready = np.floor(np.maximum(0, middle - recipe.window / 2))
        due = np.ceil(middle + recipe.window / 2)

    rows = np.column_stack([points, demand, service, ready, due])
    vehicles = recipe.vehicles or max(
        _greedy_fleet(home, rows[from_depots.argmin(axis=0) == index], capacity, horizon)
        for index, home in enumerate(homes)
    )
    return Instance(
        name=f"generated-{recipe.style}-n{count}-d{depot_count}-s{seed}",
        capacity=capacity,
        horizon=horizon if horizon < math.inf else None,
        depots=tuple(Depot(x=x, y=y, vehicles=vehicles) for x, y in homes),
        customers=tuple(
            Customer(x=x, y=y, demand=q, service=s, ready=a, due=b if b < math.inf else None)
            for x, y, q, s, a, b in rows.tolist()
        ),
    )


def _greedy_fleet(home: Array, rows: Array, capacity: float, horizon: float) -> int:
    """The vehicles that one depot needs if each goes on to whom it can serve soonest."""
    x, y, demand, service, ready, due = rows.T
    back = np.hypot(x - home[0], y - home[1])
    waiting, vehicles = np.ones(len(rows), bool), 0
    while waiting.any():
        vehicles += 1
        (here_x, here_y), time, load = home, 0.0, 0.0
        before = waiting.sum()
        while True:
            start = np.maximum(ready, time + np.hypot(x - here_x, y - here_y))
            fits = waiting & (load + demand <= capacity) & (start <= due)
            fits &= start + service + back <= horizon
            if not fits.any():
                break
            chosen = np.argmin(np.where(fits, start, np.inf))
            waiting[chosen] = False
            here_x, here_y = x[chosen], y[chosen]
            time, load = start[chosen] + service[chosen], load + demand[chosen]
        if waiting.sum() == before:  # nobody can serve the rest, and `solve` will say why
            break
    return vehicles


def _chao_style(recipe: Recipe) -> Instance:
    depots = recipe.depots or max(1, (recipe.customers or 160) // 40)
    if recipe.customers not in (None, 40 * depots):
        raise InputError(f"customers: the chao style has 40 a depot, so {40 * depots} here")
    if recipe.window is not None:
        raise InputError("window: the chao style has no time windows")
    instance = chao(f"generated-chao-d{depots}", depots, recipe.horizon or None)
    return instance.replace(
        name=instance.name, capacity=recipe.capacity or 60, vehicles=recipe.vehicles or 5
    )


def chao(name: str, depots: int, horizon: float | None) -> Instance:
    """Depots 110 apart on a square spiral, each within five rings of eight customers."""
    cells, (x, y), (dx, dy) = [(0, 0)], (1, 0), (1, 0)
    while len(cells) < depots:
        cells.append((x, y))
        if (x - dy, y + dx) not in cells:
            dx, dy = -dy, dx
        x, y = x + dx, y + dy
    return Instance(
        name=name,
        capacity=60,
        horizon=horizon,
        depots=tuple(Depot(x=110 * x, y=110 * y, vehicles=5) for x, y in cells),
        customers=tuple(
            Customer(x=110 * x + 10 * ring * a, y=110 * y + 10 * ring * b, demand=demand)
            for x, y in cells
            for ring, demand in enumerate((12, 8, 4, 2, 1), 1)
            for a, b in product((-1, 0, 1), repeat=2)
            if a or b
        ),
    )
