"""A multi-depot plan as kernels see it: linked routes whose overload and lateness are priced.

Lateness is time warp (Nagata, Braysy and Dullaert, 2010): a late vehicle is moved back to the end
of the window and pays for the jump. Without windows that is just the time beyond the horizon.
"""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.geometry import Array, distance_matrix, transposed
from irpkit.core.jit import inline, step
from irpkit.core.routes import Routes, empty_routes, visits
from irpkit.problems.mdvrp.model import Instance, Route, Solution

SLACK = 1e-7  # below the checker's tolerance, above the drift of running sums
NEVER = 1e15

# With windows: when the vehicle leaves a node and the warp so far, and the latest arrival that
# adds no warp and the warp still to come.
NODE = [(name, "f8") for name in ("ready", "due", "leave", "warp_before", "latest", "warp_after")]
ROUTE = [("warp", "f8")]


class Rules(NamedTuple):
    """What does not change during a run."""

    inward: Array  # inward[b, a] is the distance from a to b
    fleets: Array  # depot d owns the routes from fleets[d] up to fleets[d + 1]
    capacity: float
    horizon: float
    windows: bool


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
    return plan, Rules(transposed(instance, distance), fleets, instance.capacity, horizon, windows)


def decode(successors: Array, rules: Rules) -> Solution:
    homes = np.repeat(np.arange(1, len(rules.fleets)), np.diff(rules.fleets)).tolist()
    routes = zip(homes, visits(successors, len(successors) - len(homes)), strict=True)
    return Solution(routes=tuple(Route(depot=d, customers=tuple(c)) for d, c in routes if c))


def starting_prices(plan: Routes) -> tuple[float, float]:
    """Prices of a unit of overload and of warp, at which a violation rarely pays."""
    count = int(plan.counts["customers"][0])
    depots = len(plan.distance) - count
    reach = float(plan.distance[:depots, depots:].min(axis=0).mean()) or 1.0
    return 4 * reach / (float(plan.nodes["demand"][:count].mean()) or 1.0), 10.0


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


@inline
def retime(plan: Routes, rules: Rules, index: int) -> None:
    """Bring a changed route's times and warp up to date."""
    route = plan.routes[index]
    if rules.windows:
        route.warp = _schedule(plan.nodes, plan.counts[0].customers + index)
    else:
        route.warp = max(0.0, route.length + route.service - rules.horizon)


@inline
def warp_with(rules: Rules, route: Any, a: Any, node: Any, b: Any, out: float, on: float) -> float:
    """The route's warp if `node` went between nodes a and b, by arcs of length `out` and `on`."""
    if not rules.windows:
        duration = route.length + route.service + node.service + out + on - a.edge
        return max(0.0, duration - rules.horizon)
    arrival = a.leave + out
    leave = max(min(arrival, node.due), node.ready) + node.service
    late = max(0.0, arrival - node.due) + max(0.0, leave + on - b.latest)
    return a.warp_before + late + b.warp_after


@inline
def overload(rules: Rules, load: float) -> float:
    return max(0.0, load - rules.capacity)


@inline
def priced(rules: Rules, prices: Any, route: Any) -> float:
    penalty = prices.load_price * overload(rules, route.load) + prices.warp_price * route.warp
    return route.length + penalty


@step
def free_vehicle(plan: Routes, rules: Rules, depot: int) -> int:
    """An empty route of the depot, or -1."""
    for route in range(rules.fleets[depot], rules.fleets[depot + 1]):
        if plan.routes[route].size == 0:
            return route
    return -1
