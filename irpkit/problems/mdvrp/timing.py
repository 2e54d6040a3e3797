"""The time warp of a route, and in constant time that of one joined from a head and a tail.

Time beyond the longest duration counts as warp too. Without windows, warp is the time beyond the horizon.
"""

from typing import Any

from irpkit.core.jit import inline, step
from irpkit.core.model import NEVER
from irpkit.heuristics.violations import serve, time_backwards, time_forwards, warp_from
from irpkit.problems.mdvrp.arrays import Rules


@step
def schedule(rules: Rules, nodes: Any, anchor: int) -> float:
    """Set the times along a route with windows, and return its warp."""
    time_forwards(nodes, anchor)
    after = nodes[anchor]
    while after.prev != anchor:
        here = nodes[after.prev]
        time_backwards(here, after, here.edge)
        after = here
    if rules.longest < NEVER:
        add_up_times(nodes, anchor)
    last = nodes[nodes[anchor].prev]
    return warp_across(rules, last, nodes[anchor], last.edge)


@step
def add_up_times(nodes: Any, anchor: int) -> None:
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
    """Of the route that goes as far as a, and on from b."""
    if not rules.windows:
        return beyond(rules, a.busy + edge + b.rest)
    return a.warp_before + _onwards(rules, b, a.leave + edge, a.busy + edge, a.start)


@inline
def warp_through(rules: Rules, a: Any, node: Any, b: Any, out: float, on: float) -> float:
    """The same with a node between them, where there are windows."""
    leave, late = serve(node, a.leave + out)
    busy, start = a.busy + out + node.service + on, min(a.start, node.due - a.busy - out)
    return a.warp_before + late + _onwards(rules, b, leave + on, busy, start)


@inline
def _onwards(rules: Rules, b: Any, arrival: float, busy: float, start: float) -> float:
    """A route is shortest if it leaves as late as it can, and then ends no later for having waited less."""
    if rules.longest == NEVER:
        return warp_from(b, arrival)
    end = max(min(arrival, b.latest) + b.rest, b.floor)
    duration = max(busy + b.rest, end - min(start, b.latest - busy))
    return warp_from(b, arrival) + max(0.0, duration - rules.longest)


@inline
def beyond(rules: Rules, duration: float) -> float:
    return max(0.0, duration - rules.horizon)
