"""Overload and lateness, for the searches that allow them at a penalty.

Lateness is time warp (Nagata, Braysy and Dullaert, 2010): a late vehicle is moved back to the end of
the window and pays for the jump.
"""

from typing import Any

from irpkit.core.jit import fields, inline

TIMES = [
    *fields("ready due"),  # a node's window
    *fields("leave warp_before"),  # when the vehicle leaves it, and the warp up to here
    *fields("latest warp_after"),  # the latest arrival that adds no warp, and the warp still to come
]


@inline
def overload(capacity: float, load: float) -> float:
    """By how much a load exceeds the capacity."""
    return max(0.0, load - capacity)


@inline
def added_overload(capacity: float, route: Any, node: Any) -> float:
    """By how much a route's overload grows if it takes the node."""
    return min(node.demand, overload(capacity, route.load + node.demand))


@inline
def serve(node: Any, arrival: float) -> tuple[float, float]:
    """When the vehicle leaves the node, and its warp there."""
    return max(min(arrival, node.due), node.ready) + node.service, max(0.0, arrival - node.due)


@inline
def warp_from(node: Any, arrival: float) -> float:
    """The warp from a node to the end of its route."""
    return max(0.0, arrival - node.latest) + node.warp_after


@inline
def join_windows(
    first: tuple[float, float], offset: float, second: tuple[float, float]
) -> tuple[float, float, float, float]:
    """Join two parts of a route in constant time (Vidal, Crainic, Gendreau and Prins, 2013).

    A part's window is its earliest and its latest start that add no waiting and no warp. The second part is
    reached `offset` after the first starts. Returns the two ends of their joint window, and the waiting
    and the warp between them.
    """
    earliest, latest = first
    next_earliest, next_latest = second
    wait = max(0.0, next_earliest - offset - latest)
    warp = max(0.0, earliest + offset - next_latest)
    joint_earliest = max(next_earliest - offset, earliest) - wait
    joint_latest = min(next_latest - offset, latest) + warp
    return joint_earliest, joint_latest, wait, warp


@inline
def time_forwards(nodes: Any, anchor: int) -> None:
    """Set `leave` and `warp_before` along a route."""
    before = nodes[anchor]
    while before.next != anchor:
        here = nodes[before.next]
        here.leave, warp = serve(here, before.leave + before.edge)
        here.warp_before = before.warp_before + warp
        before = here


@inline
def time_backwards(here: Any, after: Any, edge: float) -> None:
    """Set a node's `latest` and `warp_after` from those of the next."""
    latest = after.latest - edge - here.service
    here.warp_after = after.warp_after + max(0.0, here.ready - latest)
    here.latest = min(max(latest, here.ready), here.due)
