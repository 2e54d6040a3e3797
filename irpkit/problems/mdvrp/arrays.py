"""A multi-depot plan as kernels see it: linked routes whose overload and lateness are priced.

Lateness is time warp (Nagata, Braysy and Dullaert, 2010): a late vehicle is moved back to the end
of the window and pays for the jump. Without windows that is just the time beyond the horizon.
"""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.geometry import Array, distance_matrix, transposed
from irpkit.core.jit import table
from irpkit.core.model import NEVER
from irpkit.core.routes import Routes, empty_routes, visits
from irpkit.problems.mdvrp.model import Instance, Route, Solution

# With windows: when the vehicle leaves a node and the warp so far, and the latest arrival that
# adds no warp and the warp still to come.
NODE = [(name, "f8") for name in ("ready", "due", "leave", "warp_before", "latest", "warp_after")]
ROUTE = [("warp", "f8")]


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
    plan = empty_routes(distance, depots + np.arange(count), homes, NODE, ROUTE)
    for name in ("demand", "service", "ready"):
        plan.nodes[name][:count] = [getattr(customer, name) for customer in customers]
    plan.nodes["due"][:count] = [NEVER if c.due is None else c.due for c in customers]
    plan.nodes["due"][count:] = plan.nodes["latest"][count:] = horizon
    plan.saved_nodes[:] = plan.nodes
    windows = any(c.ready > 0 or c.due is not None for c in customers)
    fleets = np.cumsum([0, *fleet])
    prices = table(1, [("load", "f8"), ("warp", "f8")])
    reach = distance[:depots, depots:].min(axis=0).mean() or 1.0
    prices[0] = 4 * reach / (plan.nodes["demand"][:count].mean() or 1.0), 10.0
    inward = transposed(instance, distance)
    return plan, Rules(inward, fleets, instance.capacity, horizon, windows, prices)


def decode(successors: Array, rules: Rules) -> Solution:
    homes = np.repeat(np.arange(1, len(rules.fleets)), np.diff(rules.fleets)).tolist()
    routes = zip(homes, visits(successors, len(successors) - len(homes)), strict=True)
    return Solution(routes=tuple(Route(depot=d, customers=tuple(c)) for d, c in routes if c))
