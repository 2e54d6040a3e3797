"""A multi-depot plan as kernels see it: linked routes whose overload and lateness are priced.

Lateness is time warp (Nagata, Braysy and Dullaert, 2010): a late vehicle is moved back to the end
of the window and pays for the jump. Without windows that is just the time beyond the horizon.
"""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.geometry import Array, distance_matrix, transposed
from irpkit.core.jit import inline, step, table
from irpkit.core.routes import Routes, empty_routes, visits
from irpkit.core.search import NEVER, delay, priced, retime, toll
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


@step
def _schedule(nodes: Any, anchor: int) -> float:
    time = warp = 0.0
    here = nodes[anchor]
    while here.next != anchor:
        time += here.edge
        here = nodes[here.next]
        warp += max(0.0, time - here.due)
        time = max(min(time, here.due), here.ready) + here.service
        here.leave, here.warp_before = time, warp
    total = warp + max(0.0, time + here.edge - nodes[anchor].due)
    time, warp = nodes[anchor].due, 0.0
    here = nodes[anchor]
    while here.prev != anchor:
        here = nodes[here.prev]
        time -= here.edge + here.service
        warp += max(0.0, here.ready - time)
        time = min(max(time, here.ready), here.due)
        here.latest, here.warp_after = time, warp
    return total


@retime.of(Rules)
def _retime(rules: Rules, plan: Routes, index: int) -> None:
    route = plan.routes[index]
    if rules.windows:
        route.warp = _schedule(plan.nodes, plan.counts[0].customers + index)
    else:
        route.warp = max(0.0, route.length + route.service - rules.horizon)


@delay.of(Rules)
def _delay(rules: Rules, route: Any, a: Any, node: Any, b: Any, out: float, on: float) -> float:
    if rules.windows:
        arrival = a.leave + out
        leave = max(min(arrival, node.due), node.ready) + node.service
        late = max(0.0, arrival - node.due) + max(0.0, leave + on - b.latest)
        warp = a.warp_before + late + b.warp_after
    else:
        duration = route.length + route.service + node.service + out + on - a.edge
        warp = max(0.0, duration - rules.horizon)
    return rules.prices[0].warp * (warp - route.warp)


@inline
def overload(rules: Rules, load: float) -> float:
    return max(0.0, load - rules.capacity)


@toll.of(Rules)
def _toll(rules: Rules, route: Any, node: Any) -> float:
    return rules.prices[0].load * min(node.demand, overload(rules, route.load + node.demand))


@priced.of(Rules)
def _priced(rules: Rules, route: Any) -> float:
    prices = rules.prices[0]
    return route.length + prices.load * overload(rules, route.load) + prices.warp * route.warp
