"""What a route costs in the search: its length, and the penalties on its overload and time warp.

Time beyond the longest duration counts as warp too. Without windows, warp is the time beyond the horizon.
The warp of a route that is joined from the head of one route and the tail of another takes constant time.
"""

from typing import Any

import numpy as np

from irpkit.core.jit import inline, step
from irpkit.core.model import NEVER
from irpkit.heuristics.descent import penalised, unpenalised
from irpkit.heuristics.insertion import assignment_cost, delay, retime, retime_around, route_cost
from irpkit.heuristics.routes import Routes
from irpkit.heuristics.violations import (
    added_overload,
    overload,
    serve,
    time_backwards,
    time_forwards,
    warp_from,
)
from irpkit.problems.mdvrp.arrays import Rules


@unpenalised.of(Rules)
def _unpenalised(rules: Rules, route: Any) -> float:
    """A route's share of the objective."""
    return route.length


@route_cost.of(Rules)
def _route_cost(rules: Rules, route: Any) -> float:
    """A route's cost at the penalties in force."""
    return penalised(rules, route, rules.penalties[0].load, rules.penalties[0].warp)


@assignment_cost.of(Rules)
def _assignment_cost(rules: Rules, route: Any, node: Any) -> float:
    """The penalty on the overload that the node adds."""
    return rules.penalties[0].load * added_overload(rules.capacity, route, node)


@delay.of(Rules)
def _delay(rules: Rules, route: Any, a: Any, node: Any, b: Any, out: float, on: float) -> float:
    """The penalty on the warp that the node adds between a and b."""
    if rules.windows:
        warp = warp_through(rules, a, node, b, out, on)
    else:
        warp = beyond(rules, route.length + route.service + node.service + out + on - a.edge)
    return rules.penalties[0].warp * (warp - route.warp)


@retime.of(Rules)
def _retime(rules: Rules, plan: Routes, index: int) -> None:
    """Set a route's warp, and mark its running sums as out of date."""
    route = plan.routes[index]
    route.summed = False
    if rules.windows:
        route.warp = schedule(rules, plan.nodes, plan.counts[0].customers + index)
    else:
        route.warp = beyond(rules, route.length + route.service)


@retime_around.of(Rules)
def _retime_around(rules: Rules, plan: Routes, node: int) -> None:
    """As `_retime`. Without a longest duration, a change in times goes no further than the next wait."""
    index = plan.nodes[node].route
    if rules.windows and rules.max_duration == NEVER:
        plan.routes[index].summed = False
        plan.routes[index].warp = _spread(plan.nodes, plan.counts[0].customers + index, node)
    else:
        retime(rules, plan, index)


@step
def _spread(nodes: Any, anchor: int, node: int) -> float:
    """Set the times from a node onwards and backwards, as far as they change. Returns the route's warp."""
    at = nodes[node].next if node == anchor else np.uint32(node)
    before = nodes[nodes[at].prev]
    while at != anchor:
        here = nodes[at]
        leave, warp = serve(here, before.leave + before.edge)
        warp += before.warp_before
        if at != node and leave == here.leave and warp == here.warp_before:
            break
        here.leave = leave
        here.warp_before = warp
        before = here
        at = here.next
    at = nodes[node].prev if node == anchor else np.uint32(node)
    after = nodes[nodes[at].next]
    while at != anchor:
        here = nodes[at]
        latest = here.latest
        warp = here.warp_after
        time_backwards(here, after, here.edge)
        if at != node and latest == here.latest and warp == here.warp_after:
            break
        after = here
        at = here.prev
    last = nodes[nodes[anchor].prev]
    return last.warp_before + warp_from(nodes[anchor], last.leave + last.edge)


@step
def schedule(rules: Rules, nodes: Any, anchor: int) -> float:
    """Set the times along a route with windows, and return its warp."""
    time_forwards(nodes, anchor)
    after = nodes[anchor]
    while after.prev != anchor:
        here = nodes[after.prev]
        time_backwards(here, after, here.edge)
        after = here
    if rules.max_duration < NEVER:
        add_up_times(nodes, anchor)
    last = nodes[nodes[anchor].prev]
    return warp_across(rules, last, nodes[anchor], last.edge)


@step
def add_up_times(nodes: Any, anchor: int) -> None:
    """Set `busy`, `start`, `rest` and `floor` along a route."""
    before = after = nodes[anchor]
    while before.next != anchor:
        here = nodes[before.next]
        here.busy = before.busy + before.edge + here.service
        here.start = min(before.start, here.due - before.busy - before.edge)
        before, here = here, nodes[after.prev]
        here.rest = here.service + here.edge + after.rest
        here.floor = max(after.floor, here.ready + here.rest)
        after = here


@inline
def warp_across(rules: Rules, a: Any, b: Any, edge: float) -> float:
    """The warp of the route that goes as far as a, and then by an arc of length `edge` on from b."""
    if not rules.windows:
        return beyond(rules, a.busy + edge + b.rest)
    return a.warp_before + _onwards(rules, b, a.leave + edge, a.busy + edge, a.start)


@inline
def warp_through(rules: Rules, a: Any, node: Any, b: Any, out: float, on: float) -> float:
    """As `warp_across`, with a node between a and b. It needs windows."""
    leave, late = serve(node, a.leave + out)
    busy, start = a.busy + out + node.service + on, min(a.start, node.due - a.busy - out)
    return a.warp_before + late + _onwards(rules, b, leave + on, busy, start)


@inline
def _onwards(rules: Rules, b: Any, arrival: float, busy: float, start: float) -> float:
    """The warp from b on, plus the excess duration of the route if it leaves as late as it can."""
    if rules.max_duration == NEVER:
        return warp_from(b, arrival)
    end = max(min(arrival, b.latest) + b.rest, b.floor)
    duration = max(busy + b.rest, end - min(start, b.latest - busy))
    return warp_from(b, arrival) + max(0.0, duration - rules.max_duration)


@inline
def overloads(capacity: float, load: float, both: float) -> float:
    """The overload of two routes, if one of them gets `load` of what `both` carry."""
    return overload(capacity, load) + overload(capacity, both - load)


@inline
def beyond(rules: Rules, duration: float) -> float:
    """By how much a route without windows ends after the horizon."""
    return max(0.0, duration - rules.horizon)
