"""The local search's moves: relocate, swap (SWAP*), 2-opt and 2-opt*, between near neighbours.

Each kind of move first adds up what is cheap to know, and stops as soon as it cannot beat `best`, the best
move so far. It returns the better of the two. `leaving` is the change in cost if the customer leaves its
route, `hole` the arc that then takes its place, and `on` or `edge` the arc between the two neighbours.
Under windows, `screening` picks the neighbours that are worth trying, and `timed_moves` adds two kinds.
"""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.jit import inline, signed, step
from irpkit.core.model import NEVER, SLACK
from irpkit.heuristics.arcs import arc, arc_into
from irpkit.heuristics.chance import below
from irpkit.heuristics.descent import (
    HEADS_JOINED,
    NONE,
    REVERSAL,
    SHIFT,
    SWAP,
    TAILS,
    TAILS_JOINED,
    Move,
    best_move,
    better,
    is_infeasible,
)
from irpkit.heuristics.insertion import MOST_ENDS, Search, assignment_cost, free_vehicle, insertion_cost
from irpkit.heuristics.routes import Routes
from irpkit.heuristics.violations import overload
from irpkit.problems.mdvrp.arrays import LANES, Rules
from irpkit.problems.mdvrp.costs import add_up_times, beyond, overloads, warp_across, warp_through
from irpkit.problems.mdvrp.screening import fill_lane, screen
from irpkit.problems.mdvrp.timed_moves import move_string, warp_if_reversed, warp_if_shifted

LEAST_TRIED = 10  # neighbours of a customer
FEW_ENDS = 30  # routes at whose ends a customer is tried under windows, or if there are over MOST_ENDS
SHORT_ROUTE = 20  # customers; in a longer route, a swapped customer is tried only beside its neighbours


class Pair(NamedTuple):
    """Two routes, before a move between them."""

    load: float  # of both together
    penalty: float  # on the overload and warp of both
    load_penalty: float  # on a unit of overload
    capacity: float  # of each


@best_move.of(Rules)
def _best_move(rules: Rules, plan: Routes, work: Search, customer: int) -> Move:
    """The move with one of the customer's nearest neighbours that lowers the penalised cost most."""
    nodes, roads, node = plan.nodes, plan.roads, plan.nodes[customer]
    before, after, home = nodes[node.prev], nodes[node.next], summed(plan, rules, node.route)
    penalties, hole = rules.penalties[0], arc(roads, before, after)
    saved = hole - before.edge - node.edge
    leaving = saved + penalties.warp * (warp_across(rules, before, after, hole) - home.warp)
    leaving -= penalties.load * min(node.demand, overload(rules.capacity, home.load))
    at_home = penalties.load * overload(rules.capacity, home.load) + penalties.warp * home.warp
    infeasible, longest = is_infeasible(rules, home), max(before.edge, node.edge)
    best = Move(-SLACK, NONE, 0, 0, 0, 0)
    plan.counts[0].looks += 1
    tried = _worth_trying(work, customer, NEVER if infeasible else longest)
    if rules.windows:
        for index in range(tried):
            near = signed(work.neighbours[customer, index])
            summed(plan, rules, nodes[near].route)
            fill_lane(plan, rules.lanes[0], index, near, work.spans[customer, index])
        screen(plan, rules, node, leaving, tried)
    for index in range(tried):
        near = signed(work.neighbours[customer, index])
        other = nodes[near]
        on = work.spans[customer, index]
        reorders = (other.route == node.route) & (on <= longest) & (rules.max_duration == NEVER)
        if rules.windows and not reorders | (rules.lanes[0].bound[index] < best.change):
            continue
        if other.route == node.route:
            if reorders:
                best = _within(plan, rules, customer, near, saved, on, best)
            continue
        away = summed(plan, rules, other.route)
        both = at_home + penalties.load * overload(rules.capacity, away.load) + penalties.warp * away.warp
        pair = Pair(home.load + away.load, both, penalties.load, rules.capacity)
        back = on if roads.symmetric else arc_into(roads, node, other)
        best = _shift(plan, rules, customer, near, leaving, best)
        best = _swap(plan, rules, work, pair, customer, near, hole, best)
        if _depot(plan, node) == _depot(plan, other):
            best = _tails(plan, rules, pair, customer, near, on, best)
            best = _tails(plan, rules, pair, near, customer, back, best)
            if rules.reversible:
                best = _mirrored(plan, rules, pair, customer, near, on, best)
    if rules.windows and rules.max_duration == NEVER:
        best = move_string(plan, rules, customer, tried, best)
    return _to_an_end(plan, rules, work, customer, leaving, best) if infeasible else best


@inline
def _worth_trying(work: Search, customer: int, reach: float) -> int:
    """How many of the customer's neighbours to try: the first few, and further ones within reach."""
    listed = min(LANES, work.neighbours.shape[1])
    count = min(LEAST_TRIED, listed)
    while count < listed and work.spans[customer, count] <= reach:
        count += 1
    return count


@inline
def descent_penalty(plan: Routes, rules: Rules, state: Any) -> float:
    """The local search's first penalty on a unit of overload.

    It is a multiple of what it costs to carry a unit to the centre of the ruin: the unit's share of a full
    vehicle's round trip, and a little for detours.
    """
    centre = plan.nodes[int(state.centre)]
    reach = arc(plan.roads, centre, plan.nodes[plan.counts[0].customers + centre.route])
    return state.descent_price * 2 * (reach / rules.capacity + 0.25 * state.usual_arc / state.mean_demand)


@inline
def summed(plan: Routes, rules: Rules, index: int) -> Any:
    """A route, with the running sums of its nodes up to date."""
    route = plan.routes[index]
    if not route.summed:
        route.summed = True
        _add_up(plan.nodes, plan.counts[0].customers + index, rules.horizon < NEVER and not rules.windows)
    return route


@step
def _add_up(nodes: Any, anchor: int, timed: bool) -> None:
    """Set the positions and the running load along a route, and if `timed`, the running times."""
    before = nodes[anchor]
    while before.next != anchor:
        here = nodes[before.next]
        here.position = before.position + 1
        here.through = before.through + here.demand
        before = here
    if timed:
        add_up_times(nodes, anchor)


@inline
def _depot(plan: Routes, node: Any) -> int:
    """The depot of a node's route."""
    return plan.nodes[plan.counts[0].customers + node.route].place


@inline
def _penalty_change(pair: Pair, load: float) -> float:
    """The change in penalty if one of two routes gets `load`, the other the rest, and neither any warp."""
    return pair.load_penalty * overloads(pair.capacity, load, pair.load) - pair.penalty


@inline
def _within(
    plan: Routes, rules: Rules, customer: int, near: int, saved: float, on: float, best: Move
) -> Move:
    """Make two customers of one route adjacent, by moving one or reversing what lies between (2-opt).

    Only moves that shorten the route are tried.
    """
    nodes = plan.nodes
    node = nodes[customer]
    other = nodes[near]
    for spot in (signed(near), signed(other.prev)):
        if spot != customer and spot != node.prev:
            best = _reordered(plan, rules, saved + _detour(plan, node, spot), SHIFT, customer, spot, best)
    if plan.roads.symmetric:
        change = on + arc(plan.roads, nodes[node.next], nodes[other.next]) - node.edge - other.edge
        best = _reordered(plan, rules, change, REVERSAL, customer, near, best)
        a = nodes[node.prev]
        b = nodes[other.prev]
        change = on + arc(plan.roads, a, b) - a.edge - b.edge
        best = _reordered(plan, rules, change, REVERSAL, node.prev, other.prev, best)
    return best


@inline
def _reordered(
    plan: Routes, rules: Rules, change: float, kind: int, first: int, second: int, best: Move
) -> Move:
    """The better of `best` and a move within a route, which changes its length by `change`."""
    if rules.windows and change < best.change:
        old = plan.routes[plan.nodes[first].route].warp
        most = old + (best.change - change) / rules.penalties[0].warp
        if kind == SHIFT:
            new = warp_if_shifted(plan, first, second, most)
        else:
            new = warp_if_reversed(plan, first, second, most)
        if new > most:
            return best
        change += rules.penalties[0].warp * (new - old)
    return better(best, change, kind, first, second)


@inline
def _detour(plan: Routes, node: Any, after: int) -> float:
    """The length that a node adds if it is inserted behind the node `after`."""
    a = plan.nodes[after]
    return arc_into(plan.roads, node, a) + arc(plan.roads, node, plan.nodes[a.next]) - a.edge


@inline
def _shift(plan: Routes, rules: Rules, customer: int, near: int, leaving: float, best: Move) -> Move:
    """Relocate the customer to just after or just before the node `near`, on another route."""
    node, route = plan.nodes[customer], plan.routes[plan.nodes[near].route]
    base = leaving + assignment_cost(rules, route, node)
    if base < best.change:
        for spot in (signed(near), signed(plan.nodes[near].prev)):
            change = insertion_cost(plan, rules, route, node, spot, base, best.change)
            best = better(best, change, SHIFT, customer, spot)
    return best


@step
def _to_an_end(plan: Routes, rules: Rules, work: Search, customer: int, leaving: float, best: Move) -> Move:
    """Relocate the customer to either end of a route of its nearest depot, or to an empty route."""
    depot = work.depots[customer, 0]
    customers = plan.counts[0].customers
    home = plan.nodes[customer].route
    spare = free_vehicle(plan, rules, work, depot)
    if spare >= 0 and spare != home:
        best = _shift(plan, rules, customer, customers + spare, leaving, best)
    first = rules.fleets[depot]
    end = work.in_use[depot]
    if end - first > (FEW_ENDS if rules.windows else MOST_ENDS):
        first += below(work.rng, end - first - FEW_ENDS + 1)
        end = first + FEW_ENDS
    for route in range(first, end):
        if route != home:
            best = _shift(plan, rules, customer, customers + route, leaving, best)
    return best


@inline
def _tails(
    plan: Routes, rules: Rules, pair: Pair, first: int, second: int, edge: float, best: Move
) -> Move:
    """`second` and the rest of its route follow `first`, and the other two parts join (2-opt*)."""
    a, b = plan.nodes[first], plan.nodes[second]
    two, head = plan.routes[b.route], plan.nodes[b.prev]
    change = _penalty_change(pair, a.through + two.load - head.through) + edge - a.edge - head.edge
    if change >= best.change:
        return best
    tail = plan.nodes[a.next]
    other = arc(plan.roads, head, tail)
    warp = warp_across(rules, a, b, edge) + warp_across(rules, head, tail, other)
    return better(best, change + other + rules.penalties[0].warp * warp, TAILS, first, second)


@inline
def _mirrored(
    plan: Routes, rules: Rules, pair: Pair, first: int, second: int, edge: float, best: Move
) -> Move:
    """Cut both routes after the two, or before them, and join head to head and tail to tail."""
    nodes, warp_penalty = plan.nodes, rules.penalties[0].warp
    for kind in (HEADS_JOINED, TAILS_JOINED):
        a = nodes[first if kind == HEADS_JOINED else signed(nodes[first].prev)]
        b = nodes[second if kind == HEADS_JOINED else signed(nodes[second].prev)]
        change = _penalty_change(pair, a.through + b.through) + edge - a.edge - b.edge
        if change < best.change:
            c, d = nodes[a.next], nodes[b.next]
            other = arc(plan.roads, c, d) if kind == HEADS_JOINED else arc(plan.roads, a, b)
            heads, tails = (edge, other) if kind == HEADS_JOINED else (other, edge)
            warp = beyond(rules, a.busy + heads + b.busy) + beyond(rules, c.rest + tails + d.rest)
            best = better(best, change + other + warp_penalty * warp, kind, first, second)
    return best


@inline
def _swap(
    plan: Routes, rules: Rules, work: Search, pair: Pair, first: int, second: int, hole: float, best: Move
) -> Move:
    """Two customers change routes. Without windows each may go anywhere there (SWAP*; Vidal, 2022)."""
    nodes, roads, a, b = plan.nodes, plan.roads, plan.nodes[first], plan.nodes[second]
    one, two = plan.routes[a.route], plan.routes[b.route]
    before_a, after_a, before_b, after_b = nodes[a.prev], nodes[a.next], nodes[b.prev], nodes[b.next]
    grow_one, grow_two = hole - before_a.edge - a.edge, -before_b.edge - b.edge
    change = _penalty_change(pair, one.load - a.demand + b.demand) + grow_one + grow_two
    if change >= best.change:
        return best
    gap = arc(roads, before_b, after_b)
    if change + gap >= best.change:
        return best
    out_a, on_a = arc_into(roads, a, before_b), arc(roads, a, after_b)
    add_a, spot_a = out_a + on_a - gap, signed(b.prev)
    if not rules.windows:
        if two.detour_for != plan.counts[0].looks:
            two.detour_for = plan.counts[0].looks
            two.detour, two.detour_after = _least_detour(plan, work, first, b.route, -1)
        if two.detour < add_a and two.detour_after != second and two.detour_after != b.prev:
            add_a, spot_a = two.detour, two.detour_after
    change += gap + add_a
    if change >= best.change:
        return best
    out_b, on_b = arc_into(roads, b, before_a), arc(roads, b, after_a)
    add_b, spot_b = out_b + on_b - hole, signed(a.prev)
    if rules.windows:
        warp = warp_through(rules, before_b, a, after_b, out_a, on_a)
        warp += warp_through(rules, before_a, b, after_a, out_b, on_b)
    else:
        cost, spot = _least_detour(plan, work, second, a.route, first)
        if cost < add_b:
            add_b, spot_b = cost, spot
        warp = beyond(rules, one.length + one.service + grow_one + add_b + b.service - a.service)
        warp += beyond(rules, two.length + two.service + grow_two + gap + add_a + a.service - b.service)
    change += add_b + rules.penalties[0].warp * warp
    return Move(change, SWAP, first, second, spot_a, spot_b) if change < best.change else best


@inline
def _least_detour(plan: Routes, work: Search, customer: int, route: int, leaving: int) -> tuple[float, int]:
    """The least detour for a customer in a route, not beside the one that is leaving, and where."""
    nodes, roads, node, least, where = plan.nodes, plan.roads, plan.nodes[customer], NEVER, -1
    if plan.routes[route].size > SHORT_ROUTE:
        for index in range(min(LANES // 2, work.neighbours.shape[1])):
            near = signed(work.neighbours[customer, index])
            if nodes[near].route == route:
                for spot in (near, signed(nodes[near].prev)):
                    cost = _detour(plan, node, spot)
                    if cost < least and spot != leaving and nodes[spot].next != leaving:
                        least, where = cost, spot
        return least, where
    at = np.uint32(plan.counts[0].customers + route)
    out = arc_into(roads, node, nodes[at])
    for _ in range(plan.routes[route].size + 1):
        following = nodes[at].next
        on = arc(roads, node, nodes[following])
        cost = out + on - nodes[at].edge
        if cost < least and at != leaving and following != leaving:
            least, where = cost, signed(at)
        at, out = following, on if roads.symmetric else arc_into(roads, node, nodes[following])
    return least, where
