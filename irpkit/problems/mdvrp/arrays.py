"""The instance as linked routes and the rules that price them, and a plan read back from those."""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.jit import fields, table
from irpkit.core.model import NEVER
from irpkit.heuristics.arcs import roads_of
from irpkit.heuristics.routes import Routes, empty_routes, new_nodes, visits
from irpkit.heuristics.violations import TIMES
from irpkit.problems.mdvrp.model import Instance, Route, Solution

# `through` is the load, and `busy` the time driving and serving, up to leaving a node; `rest` is that time
# from reaching it on. `start` is the latest departure that is in time so far, `floor` the earliest return.
NODE = fields("queued", "?") + fields("through busy rest") + TIMES + fields("start floor")
ROUTE = fields("summed", "?") + fields("warp opening") + fields("opening_for opening_after", "i8")


class Rules(NamedTuple):
    fleets: Array
    capacity: float
    horizon: float  # every depot's, unless there are windows
    longest: float  # duration, which goes only with windows
    windows: bool
    reversible: bool  # whether a route is as good backwards
    penalties: Any  # of a unit of overload and of warp


def longest(instance: Instance) -> float:
    """The limit on a route's duration, in distance driven. Where nobody is ever waited for, vehicles may
    as well leave at once, and the limit is only an earlier closing of the depots."""
    waits = max(c.ready for c in instance.customers) > min(d.ready for d in instance.depots)
    return instance.max_duration * (instance.speed or 1.0) if waits and instance.max_duration else NEVER


def times(instance: Instance) -> Array:
    """Each place's service and window, measured in distance driven, so that an arc takes its length."""
    span = np.inf if longest(instance) < NEVER else instance.max_duration or np.inf
    rows = [(0.0, d.ready, min(instance.closing(d), d.ready + span)) for d in instance.depots]
    rows += [(c.service, c.ready, np.inf if c.due is None else c.due) for c in instance.customers]
    scaled = np.minimum(NEVER, np.array(rows) * (instance.speed or 1.0))
    return scaled.view(fields("service ready due"))[:, 0]


def usable_fleets(instance: Instance) -> list[int]:
    count = len(instance.customers)
    return [min(d.vehicles, count) if d.ready <= instance.closing(d) else 0 for d in instance.depots]


def empty_plan(instance: Instance, distances: Distances) -> tuple[Routes, Rules]:
    customers, depots, timed = instance.customers, np.arange(len(instance.depots)), times(instance)
    count, horizon, fleet = len(customers), float(timed["due"][0]), usable_fleets(instance)
    homes, places = np.repeat(depots, fleet), len(depots) + np.arange(count)
    nodes = new_nodes(places, homes, NODE)
    nodes["x"], nodes["y"], nodes["z"] = distances.points()[nodes["place"]].T
    nodes["demand"][:count] = [customer.demand for customer in customers]
    for name in ("service", "ready", "due"):
        nodes[name] = timed[name][nodes["place"]]
    nodes["leave"][count:], nodes["latest"][count:] = timed["ready"][homes], timed["due"][homes]
    nodes["start"][count:] = NEVER
    windows = any(c.due is not None for c in customers) or bool(timed["ready"].any())
    windows |= bool((timed["due"][depots] != horizon).any())
    penalties = table(1, fields("load warp"))
    reach = distances.block(depots, places).min(axis=0).mean() or 1.0
    penalties[0] = 4 * reach / (nodes["demand"][:count].mean() or 1.0), 10.0
    roads, fleets = roads_of(distances), np.cumsum([0, *fleet])
    reversible = roads.symmetric and not windows
    rules = Rules(fleets, instance.capacity, horizon, longest(instance), windows, reversible, penalties)
    return empty_routes(roads, nodes, count, ROUTE), rules


def decode(successors: Array, rules: Rules) -> Solution:
    homes = np.repeat(np.arange(1, len(rules.fleets)), np.diff(rules.fleets)).tolist()
    routes = zip(homes, visits(successors, len(successors) - len(homes)), strict=True)
    return Solution(routes=tuple(Route(depot=d, customers=tuple(c)) for d, c in routes if c))
