"""Times of a part of a route, which join in constant time (Vidal, Crainic, Gendreau and Prins, 2013).

A *span* is four numbers: the least duration, the time warp, and the earliest and the latest beginning that
give those.
"""

from typing import Any

from irpkit.core.jit import inline
from irpkit.core.model import NEVER
from irpkit.heuristics.violations import join_windows
from irpkit.problems.rich.arrays import Model

Span = tuple[float, float, float, float]


@inline
def joined(first: Span, travel: float, second: Span) -> Span:
    """The span of two parts, with this time on the road between them."""
    duration, warp, earliest, latest = first
    next_duration, next_warp, next_earliest, next_latest = second
    offset = duration - warp + travel
    earliest, latest, wait, late = join_windows((earliest, latest), offset, (next_earliest, next_latest))
    return duration + travel + wait + next_duration, warp + late + next_warp, earliest, latest


@inline
def nothing() -> Span:
    """The span before a route begins."""
    return 0.0, 0.0, 0.0, NEVER


@inline
def visit(node: Any) -> Span:
    """The span of one customer."""
    return node.service, 0.0, node.ready, node.due


@inline
def loading(vehicle: Any, release: float) -> Span:
    """The span at the depot before a trip whose goods are released at this time."""
    ready = max(vehicle.ready, release)
    last = vehicle.last_loading
    return vehicle.loading, max(0.0, ready - last), min(ready, last), last


@inline
def ending(vehicle: Any) -> Span:
    """The span of a route's end."""
    return 0.0, 0.0, 0.0, vehicle.due


@inline
def head(node: Any) -> Span:
    """The span from the route's beginning until the node is left."""
    return node.head_duration, node.head_warp, node.head_earliest, node.head_latest


@inline
def tail(node: Any) -> Span:
    """The span from reaching the node to the route's end."""
    return node.tail_duration, node.tail_warp, node.tail_earliest, node.tail_latest


@inline
def travel_time(model: Model, a: Any, b: Any, length: float) -> float:
    """The time for the arc from node a to node b, which has this length."""
    if len(model.travel):
        return model.travel[a.place, b.place]
    return length * model.terms[0].pace
