"""What a leg costs in the search, with its onward move and its penalties."""

from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, step
from irpkit.core.model import NEVER
from irpkit.heuristics.descent import unpenalised
from irpkit.heuristics.insertion import assignment_cost, delay, retime, route_cost
from irpkit.heuristics.routes import Routes
from irpkit.heuristics.violations import (
    TIMES,
    added_overload,
    overload,
    serve,
    time_backwards,
    time_forwards,
    warp_from,
)
from irpkit.problems.tmzt.arrays import Moves, move

NODE = TIMES + fields("rest floor")  # reached at t, the leg's last customer is left at max(t + rest, floor)
NODE += [
    ("through", "f8"),  # the load up to here
    ("queued", "?"),  # whether it waits in the local search's queue
    ("customer", "i8"),  # its number in the instance, from 0, or -1 for the supply point
]
ROUTE = [
    ("warp", "f8"),  # its time warp, with any lateness at the garage
    ("ending", "f8"),  # what its onward move costs beyond the usual cost; see the function `ending`
    ("opening", "f8"),  # the cost of using this leg at all
    ("end", "f8"),  # when it leaves its last customer
    ("last", "i8"),  # that customer
    ("target", "i8"),  # the supply point that it heads for, or 0 for the garage
]


class Rules(NamedTuple):
    fleets: Array  # 0, 1, 2 and so on: each possible leg is a depot with one vehicle
    windows: bool  # always true
    moves: Moves  # from a leg's last customer to its target
    capacity: float  # of a vehicle
    penalties: Any  # one record: those in force on excess `load`, `warp`, and a `miss` of a target's window


@inline
def ending(rules: Rules, route: Any, last: int, time: float) -> tuple[float, float]:
    """What the move to the target costs beyond its usual cost, and the lateness at the garage."""
    moves, target = rules.moves, max(0, route.target)
    overdue = max(0.0, time + moves.direct[last, 0] - moves.opens[0]) if moves.opens[0] < NEVER else 0.0
    if target == 0:
        return 0.0, overdue
    cost, missed = move(moves, last, time, target)
    via = moves.via[last, target]
    usual = moves.factor * via if via < NEVER else moves.direct[last, target]
    penalty = min(moves.starting[target] + usual, rules.penalties[0].miss * missed)
    return cost - usual + penalty, 0.0


@retime.of(Rules)
def _retime(rules: Rules, plan: Routes, index: int) -> None:
    """Set a leg's times, running loads and warp, and the cost of its onward move."""
    nodes, anchor, route = plan.nodes, plan.counts[0].customers + index, plan.routes[index]
    time_forwards(nodes, anchor)
    last = nodes[nodes[anchor].prev]
    route.last, route.end, route.warp, route.ending = last.customer, last.leave, last.warp_before, 0.0
    if route.size:
        route.ending, overdue = ending(rules, route, route.last, route.end)
        route.warp += overdue
    after, load = nodes[anchor], route.load
    while after.prev != anchor:
        here = nodes[after.prev]
        edge = here.edge if after.customer >= 0 else 0.0
        time_backwards(here, after, edge)
        here.rest = here.service + edge + after.rest
        here.floor = max(after.floor, here.ready + here.rest)
        here.through, load, after = load, load - here.demand, here


@step
def onwards(rules: Rules, route: Any, last: int, time: float, warp: float, b: Any, edge: float) -> float:
    """The change in a leg's onward move and warp, if it goes to b from `last`, leaving at `time`."""
    if b.customer >= 0:
        warp += warp_from(b, time + edge)
        time, last = max(min(time + edge, b.latest) + b.rest, b.floor), route.last
    cost, overdue = ending(rules, route, last, time)
    return cost - route.ending + rules.penalties[0].warp * (warp + overdue - route.warp)


@delay.of(Rules)
def delay_through(rules: Rules, route: Any, a: Any, node: Any, b: Any, out: float, on: float) -> float:
    """The change in a leg's onward move and warp penalty, if the node comes between a and b."""
    time, late = serve(node, a.leave + out)
    return onwards(rules, route, node.customer, time, a.warp_before + late, b, on)


@assignment_cost.of(Rules)
def _assignment_cost(rules: Rules, route: Any, node: Any) -> float:
    """The penalty on the overload that the node adds, and the cost of opening the leg if it is empty."""
    excess = added_overload(rules.capacity, route, node)
    return rules.penalties[0].load * excess + (route.opening if route.size == 0 else 0.0)


@unpenalised.of(Rules)
def _unpenalised(rules: Rules, route: Any) -> float:
    """A leg's length, its onward move, and the cost of opening it."""
    return route.length + route.ending + (route.opening if route.size else 0.0)


@route_cost.of(Rules)
def _route_cost(rules: Rules, route: Any) -> float:
    """A leg's cost, with the penalties on its overload and warp."""
    penalties = rules.penalties[0]
    penalty = penalties.load * overload(rules.capacity, route.load) + penalties.warp * route.warp
    return route.length + route.ending + penalty + (route.opening if route.size else 0.0)
