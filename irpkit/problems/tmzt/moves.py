"""The local search's moves between two legs of a zone: relocate, swap and 2-opt*."""

import math
from typing import Any

from irpkit.core.jit import inline, signed, step
from irpkit.core.model import SLACK
from irpkit.heuristics.arcs import arc
from irpkit.heuristics.descent import HEADS, NONE, SHIFT, SWAP, Move, best_move, better, is_infeasible
from irpkit.heuristics.insertion import Search, assignment_cost, insertion_cost
from irpkit.heuristics.routes import Routes
from irpkit.heuristics.violations import overload
from irpkit.problems.tmzt.rules import Rules, delay_through, onwards

DESCENT_LOAD = 6.0  # the first penalty on an overload of one mean demand, in mean arc lengths
TRIED = 10  # neighbours, and twice as many from an infeasible leg


@best_move.of(Rules)
def _best_move(rules: Rules, plan: Routes, work: Search, customer: int) -> Move:
    """The move with one of the customer's nearest neighbours that lowers the penalised cost most."""
    nodes = plan.nodes
    node = nodes[customer]
    home = plan.routes[node.route]
    before = nodes[node.prev]
    leaving = _joined(rules, plan, before, nodes[node.next]) + _loaded(rules, home, home.load - node.demand)
    best = Move(-SLACK, NONE, 0, 0, 0, 0)
    tried = 2 * TRIED if is_infeasible(rules, home) else TRIED
    for rank in range(min(tried, work.neighbours.shape[1])):
        near = signed(work.neighbours[customer, rank])
        other = nodes[near]
        away = plan.routes[other.route]
        if other.route == node.route:
            continue
        base = leaving + assignment_cost(rules, away, node)
        for spot in (near, signed(other.prev)):
            if base < best.change:
                change = insertion_cost(plan, rules, away, node, spot, base, best.change)
                best = better(best, change, SHIFT, customer, spot)
        # No move can gain more than this beyond lengths and loads.
        avoidable = home.ending + away.ending + rules.penalties[0].warp * (home.warp + away.warp)
        change = _loaded(rules, home, home.load - node.demand + other.demand)
        change += _loaded(rules, away, away.load + node.demand - other.demand)
        change += _detour(plan, node, other) + _detour(plan, other, node)
        if change - avoidable < best.change:
            change += _replaced(rules, plan, node, other) + _replaced(rules, plan, other, node)
            if change < best.change:
                best = Move(change, SWAP, customer, near, signed(other.prev), signed(node.prev))
        for first, second in ((customer, near), (near, customer)):
            change = _heads(rules, plan, nodes[first], nodes[second], avoidable + best.change)
            best = better(best, change, HEADS, first, second)
    return best


@inline
def _loaded(rules: Rules, route: Any, load: float) -> float:
    """The change in penalty if a leg gets this load."""
    return rules.penalties[0].load * (overload(rules.capacity, load) - overload(rules.capacity, route.load))


@step
def _joined(rules: Rules, plan: Routes, a: Any, b: Any) -> float:
    """The change in the cost of b's leg if b follows a, in place of the arcs into b and out of a."""
    route, edge = plan.routes[b.route], arc(plan.roads, a, b)
    change = edge - a.edge - plan.nodes[b.prev].edge
    if a.customer < 0 and b.customer < 0:
        return change - route.opening - route.ending - rules.penalties[0].warp * route.warp
    return change + onwards(rules, route, a.customer, a.leave, a.warp_before, b, edge)


@step
def _detour(plan: Routes, old: Any, new: Any) -> float:
    """The change in length if one customer takes another's place."""
    a = plan.nodes[old.prev]
    return arc(plan.roads, a, new) + arc(plan.roads, new, plan.nodes[old.next]) - a.edge - old.edge


@step
def _replaced(rules: Rules, plan: Routes, old: Any, new: Any) -> float:
    """The change in the onward move and the warp penalty if one customer takes another's place."""
    a, b = plan.nodes[old.prev], plan.nodes[old.next]
    out, on = arc(plan.roads, a, new), arc(plan.roads, new, b)
    return delay_through(rules, plan.routes[old.route], a, new, b, out, on)


@inline
def _heads(rules: Rules, plan: Routes, a: Any, b: Any, cutoff: float) -> float:
    """Two legs trade their beginnings, so that b follows a. Each keeps its end, and so its target.

    Infinite if lengths and loads alone reach `cutoff`.
    """
    one, two, head = plan.routes[a.route], plan.routes[b.route], plan.nodes[b.prev]
    change = _loaded(rules, one, one.load - a.through + head.through) + a.edge + head.edge
    change += _loaded(rules, two, two.load + a.through - head.through)
    added = arc(plan.roads, a, b) + arc(plan.roads, head, plan.nodes[a.next]) - 2 * (a.edge + head.edge)
    if change + added >= cutoff and a.next < plan.counts[0].customers:
        return math.inf
    return change + _joined(rules, plan, a, b) + _joined(rules, plan, head, plan.nodes[a.next])
