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
    horizon: float  # every depot's, unless there are windows
    windows: bool
    prices: Any  # of a unit of overload and of warp


def times(instance: Instance) -> Array:
    """Each place's service and window, measured in distance driven, so that an arc takes its length."""
    rows = [(0.0, depot.ready, instance.closing(depot)) for depot in instance.depots]
    rows += [(c.service, c.ready, np.inf if c.due is None else c.due) for c in instance.customers]
    scaled = np.minimum(NEVER, np.array(rows) * (instance.speed or 1.0))
    return scaled.view(fields("service ready due"))[:, 0]


def usable_fleets(instance: Instance) -> list[int]:
    count = len(instance.customers)
    return [min(d.vehicles, count) if d.ready <= instance.closing(d) else 0 for d in instance.depots]


def empty_plan(instance: Instance) -> tuple[Routes, Rules]:
    customers, depots, timed = instance.customers, len(instance.depots), times(instance)
    count, horizon = len(customers), float(timed["due"][0])
    fleet, distance = usable_fleets(instance), distance_matrix(instance)
    homes = np.repeat(np.arange(depots), fleet)
    plan = empty_routes(distance, depots + np.arange(count), homes, TIMES, fields("warp"))
    plan.nodes["demand"][:count] = [customer.demand for customer in customers]
    for name in ("service", "ready", "due"):
        plan.nodes[name] = timed[name][plan.nodes["place"]]
    plan.nodes["leave"][count:], plan.nodes["latest"][count:] = timed["ready"][homes], timed["due"][homes]
    plan.saved_nodes[:] = plan.nodes
    windows = any(c.due is not None for c in customers) or bool(timed["ready"].any())
    windows |= bool((timed["due"][:depots] != horizon).any())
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
