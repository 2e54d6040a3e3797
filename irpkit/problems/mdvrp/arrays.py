"""The instance as linked routes and the rules that price them, and a plan read back from those."""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array, distance_matrix, transposed
from irpkit.core.jit import fields, table
from irpkit.core.model import NEVER
from irpkit.heuristics.routes import Routes, empty_routes, visits
from irpkit.heuristics.violations import TIMES
from irpkit.problems.mdvrp.model import Instance, Route, Solution


class Rules(NamedTuple):
    inward: Array
    fleets: Array
    capacity: float
    horizon: float
    windows: bool
    prices: Any  # of a unit of overload and of warp


def empty_plan(instance: Instance) -> tuple[Routes, Rules]:
    customers, depots = instance.customers, len(instance.depots)
    count, horizon = len(customers), instance.horizon or NEVER
    fleet = [min(depot.vehicles, count) for depot in instance.depots]
    distance = distance_matrix(instance)
    homes = np.repeat(np.arange(depots), fleet)
    plan = empty_routes(distance, depots + np.arange(count), homes, TIMES, fields("warp"))
    for name in ("demand", "service", "ready"):
        plan.nodes[name][:count] = [getattr(customer, name) for customer in customers]
    plan.nodes["due"][:count] = [NEVER if c.due is None else c.due for c in customers]
    plan.nodes["due"][count:] = plan.nodes["latest"][count:] = horizon
    plan.saved_nodes[:] = plan.nodes
    windows = any(c.ready > 0 or c.due is not None for c in customers)
    fleets = np.cumsum([0, *fleet])
    prices = table(1, fields("load warp"))
    reach = distance[:depots, depots:].min(axis=0).mean() or 1.0
    prices[0] = 4 * reach / (plan.nodes["demand"][:count].mean() or 1.0), 10.0
    inward = transposed(instance, distance)
    return plan, Rules(inward, fleets, instance.capacity, horizon, windows, prices)


def decode(successors: Array, rules: Rules) -> Solution:
    homes = np.repeat(np.arange(1, len(rules.fleets)), np.diff(rules.fleets)).tolist()
    routes = zip(homes, visits(successors, len(successors) - len(homes)), strict=True)
    return Solution(routes=tuple(Route(depot=d, customers=tuple(c)) for d, c in routes if c))
