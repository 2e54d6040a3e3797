"""The local search's moves on routes of one trip: relocate, swap (SWAP*), 2-opt and 2-opt*.

A move is judged by an estimate that knows no rules, release times or other vehicles' shifts, and takes the
peak load to be the greater of all deliveries and all pickups. Each kind first prices the distances and
loads, and looks at the times only if it can still beat `best`. It returns the better of the two. The rules
are asked about a move that could pay if it also mended all that they find wrong with its routes.
"""

from typing import Any

from irpkit.core.jit import inline, signed, step
from irpkit.core.model import NEVER, SLACK
from irpkit.heuristics.arcs import arc
from irpkit.heuristics.chance import below
from irpkit.heuristics.descent import (
    HEADS,
    HEADS_JOINED,
    NONE,
    REVERSAL,
    SHIFT,
    SWAP,
    TAILS,
    TAILS_JOINED,
    Move,
    better,
)
from irpkit.heuristics.insertion import Search, free_vehicle
from irpkit.heuristics.routes import NOWHERE, Routes
from irpkit.heuristics.violations import overload
from irpkit.problems.rich.arrays import BANNED, RULES, Model
from irpkit.problems.rich.consulting import with_rules
from irpkit.problems.rich.pricing import bans, is_closed, more_closed, road_price, time_price
from irpkit.problems.rich.spans import Span, ending, head, joined, loading, tail, travel_time, visit

WITHIN, RELOCATE, EXCHANGE, CROSS, CROSS_BACK, MIRROR = range(6)  # the families of moves
LEAST_TRIED, MOST_TRIED = 10, 24  # neighbours of a customer
ENDS_TRIED = 12  # routes at whose ends a customer of an infeasible route is tried
SHORT_ROUTE = 20  # customers; in a longer route, a swapped customer is tried only beside its neighbours


@step
def best_move(plan: Routes, model: Model, work: Search, looks: Any, customer: int) -> Move:
    """The move with one of the customer's nearest neighbours that lowers the penalised cost most."""
    nodes = plan.nodes
    state = work.state[0]
    node = nodes[customer]
    before = nodes[node.prev]
    after = nodes[node.next]
    home = _summed(plan, model, node.route)
    hole = _way(plan, model, home, before, after)
    saved = hole - before.leg - node.leg
    unbanned = _bans_between(model, before, after, hole) - _bans_at(plan, model, home, customer)
    leaving = -home.estimate
    if home.size > 1:
        leaving += _price(model, home, saved, -node.demand, -node.pickup, unbanned)
        if model.windows:
            span = joined(head(before), _time(model, before, after, hole), tail(after))
            leaving += _time_price(model, home, span)
    longest = max(before.edge, node.edge)
    best = Move(-SLACK, NONE, 0, 0, 0, 0)
    state.look += 1
    has_rules = len(model.kinds) > RULES
    is_broken = home.broken or home.rule_broken
    nearest = min(MOST_TRIED // 2 if has_rules else MOST_TRIED, work.neighbours.shape[1])
    ends = (ENDS_TRIED // 4 if has_rules else ENDS_TRIED) if is_broken else 0
    index = -1
    while index + 1 < nearest + ends:
        index += 1
        if index < nearest:
            near = signed(work.neighbours[customer, index])
            if work.spans[customer, index] > longest and index >= LEAST_TRIED and not is_broken:
                break
        else:
            near = _some_anchor(plan, model, work, customer, index == nearest)
        if near == NOWHERE or nodes[near].route == NOWHERE:
            continue
        other = nodes[near]
        away = _summed(plan, model, other.route)
        is_near = index < nearest and work.spans[customer, index] <= longest
        one = model.vehicles[home.kind]
        two = model.vehicles[away.kind]
        if other.route == node.route:
            families = range(WITHIN, WITHIN + (is_near and not model.windows))
        elif index >= nearest:
            families = range(RELOCATE, EXCHANGE)
        elif one.depot != two.depot or one.open != two.open:
            families = range(RELOCATE, CROSS)
        else:
            families = range(RELOCATE, MIRROR + model.terms[0].reversible)
        hope = model.terms[0].rule_softness * (home.rule_penalty + away.rule_penalty)  # what rules may save
        for family in families:
            move = Move(best.change + hope, NONE, 0, 0, 0, 0)
            if family == WITHIN:
                move = _within(plan, model, home, customer, near, saved, unbanned, move)
            elif family == RELOCATE:
                move = _shift(plan, model, away, customer, near, leaving, move)
            elif family == EXCHANGE:
                move = _swap(plan, model, work, looks, customer, near, hole, unbanned, move)
            elif family == MIRROR:
                move = _mirrored(plan, model, customer, near, move)
            else:
                is_first = family == CROSS
                move = _tails(
                    plan, model, customer if is_first else near, near if is_first else customer, move
                )
            if move.kind != NONE:
                best = with_rules(plan, model, move, best) if has_rules else move
    return best


@step
def _some_anchor(plan: Routes, model: Model, work: Search, customer: int, unused: bool) -> int:
    """The anchor of a random route of the nearest depot, or of a free vehicle, or NOWHERE."""
    if unused:
        kind = below(work.rng, len(model.vehicles))
        vehicle = model.vehicles[kind]
        index = free_vehicle(plan, model, work, vehicle.depot) if vehicle.used < vehicle.count else NOWHERE
        if index == NOWHERE:
            return NOWHERE
        plan.routes[index].kind = kind
        plan.routes[index].summed = False
        return plan.counts[0].customers + index
    depot = work.depots[customer, 0]
    index = model.fleets[depot] + below(work.rng, work.in_use[depot] - model.fleets[depot])
    return (
        plan.counts[0].customers + index
        if index < work.in_use[depot] and plan.routes[index].size
        else NOWHERE
    )


@inline
def _summed(plan: Routes, model: Model, index: int) -> Any:
    """A route, with the running sums of its nodes and its estimate up to date."""
    route = plan.routes[index]
    if not route.summed:
        _add_up(plan, model, index)
    if route.estimated != model.terms[0].penalties:
        route.estimated = model.terms[0].penalties
        route.estimate = _price(model, route, 0.0, 0.0, 0.0, 0.0) if route.size else 0.0
        route.estimate += _time_price(model, route, (route.duration, route.warp, 0.0, 0.0))
    return route


@step
def _add_up(plan: Routes, model: Model, index: int) -> None:
    """Set the running sums along a route, and the spans of its anchor."""
    route = plan.routes[index]
    vehicle = model.vehicles[route.kind]
    anchor = plan.counts[0].customers + index
    before = plan.nodes[anchor]
    before.head_duration, before.head_warp, before.head_earliest, before.head_latest = loading(vehicle, 0.0)
    before.tail_duration, before.tail_warp, before.tail_earliest, before.tail_latest = ending(vehicle)
    while before.next != anchor:
        node = plan.nodes[before.next]
        before.leg = before.edge
        node.driven = before.driven + before.edge
        node.delivered = before.delivered + node.demand
        node.collected = before.collected + node.pickup
        before = node
    before.leg = 0.0 if vehicle.open else before.edge
    route.collected = before.collected
    route.summed = True
    route.estimated = -1


@inline
def _price(model: Model, route: Any, distance: float, load: float, pickup: float, banned: float) -> float:
    """A route's penalised price without its times, if its totals grew by these amounts."""
    vehicle = model.vehicles[route.kind]
    excess = overload(vehicle.capacity, max(route.load + load, route.collected + pickup))
    cost, penalty, _ = road_price(model, vehicle, route.distance + distance, excess, route.banned + banned)
    return cost + penalty


@inline
def _time_price(model: Model, route: Any, span: Span) -> float:
    """What a whole route's span adds to that."""
    cost, penalty, _ = time_price(model, model.vehicles[route.kind], span[0], span[1])
    return cost + penalty


@inline
def _way(plan: Routes, model: Model, route: Any, a: Any, b: Any) -> float:
    """The distance that a route's vehicle drives from node a to node b. An open route does not go home."""
    if model.vehicles[route.kind].open and b.place < len(model.fleets) - 1:
        return 0.0
    return arc(plan.roads, a, b)


@inline
def _time(model: Model, a: Any, b: Any, length: float) -> float:
    """The time for a way of this length."""
    return travel_time(model, a, b, length) if length > 0 else 0.0


@inline
def _span_through(model: Model, a: Any, node: Any, b: Any, out: float, on: float) -> Span:
    """The span of the route that goes as far as a, then to the node, and on from b."""
    return joined(
        joined(head(a), _time(model, a, node, out), visit(node)), _time(model, node, b, on), tail(b)
    )


@inline
def _bans_between(model: Model, a: Any, b: Any, length: float) -> float:
    """The bans on an arc, at once if there can be none."""
    return bans(model, a, b, length) if model.terms[0].has_bans else 0.0


@inline
def _bans_through(
    model: Model, route: Any, a: Any, customer: int, node: Any, b: Any, out: float, on: float
) -> float:
    """The bans on visiting a customer between a and b."""
    if not model.terms[0].has_bans:
        return 0.0
    return bans(model, a, node, out) + bans(model, node, b, on) + is_closed(model, customer, route.kind)


@inline
def _bans_at(plan: Routes, model: Model, route: Any, customer: int) -> float:
    """The bans on a customer where it is."""
    node = plan.nodes[customer]
    before = plan.nodes[node.prev]
    return _bans_through(model, route, before, customer, node, plan.nodes[node.next], before.leg, node.leg)


@inline
def _detour(plan: Routes, model: Model, route: Any, customer: int, after: int) -> tuple[float, float]:
    """The distance and the bans that a customer adds to a route behind the node `after`."""
    node = plan.nodes[customer]
    a = plan.nodes[after]
    b = plan.nodes[a.next]
    out = arc(plan.roads, a, node)
    on = _way(plan, model, route, node, b)
    banned = _bans_through(model, route, a, customer, node, b, out, on) - _bans_between(model, a, b, a.leg)
    return out + on - a.leg, banned


@inline
def _within(
    plan: Routes,
    model: Model,
    route: Any,
    customer: int,
    near: int,
    saved: float,
    unbanned: float,
    best: Move,
) -> Move:
    """Make two customers of one route adjacent, by moving one or reversing what lies between (2-opt)."""
    nodes = plan.nodes
    node = nodes[customer]
    other = nodes[near]
    reverses = plan.roads.symmetric and node.stage == other.stage and not model.vehicles[route.kind].open
    for side in range(2):
        spot = signed(other.prev) if side else near
        if spot != customer and spot != node.prev:
            detour, banned = _detour(plan, model, route, customer, spot)
            change = _price(model, route, saved + detour, 0.0, 0.0, unbanned + banned) - route.estimate
            best = better(best, change, SHIFT, customer, spot)
        if reverses:
            own = signed(node.prev) if side else customer
            a = nodes[own]
            b = nodes[spot]
            grown = arc(plan.roads, a, b) + arc(plan.roads, nodes[a.next], nodes[b.next]) - a.edge - b.edge
            if grown < 0:
                best = better(
                    best, _price(model, route, grown, 0.0, 0.0, 0.0) - route.estimate, REVERSAL, own, spot
                )
    return best


@inline
def _shift(
    plan: Routes, model: Model, away: Any, customer: int, near: int, leaving: float, best: Move
) -> Move:
    """Relocate the customer to just after or just before a node of another route.

    `leaving` is the change in cost on its own route.
    """
    node = plan.nodes[customer]
    base = leaving - away.estimate
    fewest_bans = is_closed(model, customer, away.kind) - away.banned
    if base + _price(model, away, 0.0, node.demand, node.pickup, fewest_bans) >= best.change:
        return best
    for side in range(2):
        spot = signed(plan.nodes[near].prev) if side else near
        if side and model.terms[0].backhauls and plan.nodes[near].stage != node.stage and away.size:
            spot = signed(away.junction)
        detour, banned = _detour(plan, model, away, customer, spot)
        change = base + _price(model, away, detour, node.demand, node.pickup, banned)
        if change < best.change and model.windows:
            a = plan.nodes[spot]
            out = arc(plan.roads, a, node)
            span = _span_through(model, a, node, plan.nodes[a.next], out, detour + a.leg - out)
            change += _time_price(model, away, span)
        best = better(best, change, SHIFT, customer, spot)
    return best


@inline
def _tails(plan: Routes, model: Model, first: int, second: int, best: Move) -> Move:
    """`second` and the rest of its route follow `first`, and the other two parts join (2-opt*)."""
    nodes = plan.nodes
    a = nodes[first]
    b = nodes[second]
    c = nodes[b.prev]
    d = nodes[a.next]
    one = plan.routes[a.route]
    two = plan.routes[b.route]
    load = two.load - c.delivered - (one.load - a.delivered)  # by which the first route's grows
    pickup = two.collected - c.collected - (one.collected - a.collected)
    edge = arc(plan.roads, a, b)
    other = _way(plan, model, two, c, d)
    rest_one = one.distance - a.driven - a.leg
    rest_two = two.distance - b.driven
    banned_one = _bans_between(model, a, b, edge) - _bans_between(model, a, d, a.leg)
    banned_two = _bans_between(model, c, d, other) - _bans_between(model, c, b, c.leg)
    change = _price(model, one, edge - a.leg + rest_two - rest_one, load, pickup, banned_one)
    change -= one.estimate + two.estimate
    customers = plan.counts[0].customers
    if b.prev < customers or a.next < customers:
        change += _price(model, two, other - c.leg + rest_one - rest_two, -load, -pickup, banned_two)
    if change < best.change and model.windows:
        change += _time_price(model, one, joined(head(a), _time(model, a, b, edge), tail(b)))
        change += _time_price(model, two, joined(head(c), _time(model, c, d, other), tail(d)))
    if change < best.change and len(model.closed) and one.kind != two.kind:
        closed = more_closed(plan, model, second, two.kind, one.kind)
        closed += more_closed(plan, model, signed(a.next), one.kind, two.kind)
        if closed > 0 and _fit_either(model, one, two, load):  # the vehicles may keep the tails instead
            whole = more_closed(plan, model, signed(nodes[customers + a.route].next), one.kind, two.kind)
            whole += more_closed(plan, model, signed(nodes[customers + b.route].next), two.kind, one.kind)
            if whole - closed < closed:
                return better(
                    best, change + model.kinds[BANNED].weight * (whole - closed), HEADS, first, second
                )
        change += model.kinds[BANNED].weight * closed
    return better(best, change, TAILS, first, second)


@inline
def _fit_either(model: Model, one: Any, two: Any, load: float) -> bool:
    """Whether two routes, after the first has taken this load from the second, fit both their vehicles."""
    least = min(model.vehicles[one.kind].capacity, model.vehicles[two.kind].capacity)
    return max(one.load + load, two.load - load) <= least


@inline
def _mirrored(plan: Routes, model: Model, first: int, second: int, best: Move) -> Move:
    """Cut both routes after the two, or before them, and join head to head and tail to tail."""
    nodes = plan.nodes
    one = plan.routes[nodes[first].route]
    two = plan.routes[nodes[second].route]
    customers = plan.counts[0].customers
    for kind in (HEADS_JOINED, TAILS_JOINED):
        a = nodes[first if kind == HEADS_JOINED else signed(nodes[first].prev)]
        b = nodes[second if kind == HEADS_JOINED else signed(nodes[second].prev)]
        heads = a.driven + b.driven + arc(plan.roads, a, b)
        tails = one.distance + two.distance - a.driven - a.edge - b.driven - b.edge
        tails += arc(plan.roads, nodes[a.next], nodes[b.next])
        load = a.delivered + b.delivered
        if kind == HEADS_JOINED:
            kept, given = heads, tails
            is_emptied = a.next >= customers and b.next >= customers
        else:
            kept, given = tails, heads
            load = one.load + two.load - load
            is_emptied = nodes[first].prev >= customers and nodes[second].prev >= customers
        change = (
            _price(model, one, kept - one.distance, load - one.load, 0.0, 0.0) - one.estimate - two.estimate
        )
        if not is_emptied:
            change += _price(model, two, given - two.distance, one.load - load, 0.0, 0.0)
        best = better(best, change, kind, first, second)
    return best


@inline
def _swap(
    plan: Routes,
    model: Model,
    work: Search,
    looks: Any,
    first: int,
    second: int,
    hole: float,
    unbanned: float,
    best: Move,
) -> Move:
    """Two customers change routes. Without windows each may go anywhere there (SWAP*; Vidal, 2022).

    `hole` is the way that takes the first one's place, and `unbanned` the change in bans by that.
    """
    nodes = plan.nodes
    a = nodes[first]
    b = nodes[second]
    one = plan.routes[a.route]
    two = plan.routes[b.route]
    before_a, after_a, before_b, after_b = nodes[a.prev], nodes[a.next], nodes[b.prev], nodes[b.next]
    load = b.demand - a.demand  # by which the first route's grows
    pickup = b.pickup - a.pickup
    if is_closed(model, first, two.kind) and is_closed(model, second, one.kind):
        return best
    gap = _way(plan, model, two, before_b, after_b)
    grown_one = hole - before_a.leg - a.leg
    grown_two = gap - before_b.leg - b.leg
    old = one.estimate + two.estimate
    least_one = _price(model, one, grown_one, load, pickup, is_closed(model, second, one.kind) - one.banned)
    fewest_bans = is_closed(model, first, two.kind) - two.banned
    if least_one + _price(model, two, grown_two, -load, -pickup, fewest_bans) - old >= best.change:
        return best
    out_a = arc(plan.roads, before_b, a)
    on_a = _way(plan, model, two, a, after_b)
    banned_two = -_bans_at(plan, model, two, second)
    in_place = _bans_through(model, two, before_b, first, a, after_b, out_a, on_a)
    detour, spot_a = out_a + on_a - gap, signed(b.prev)
    if not model.windows:
        look = looks[b.route]
        if look.look != work.state[0].look:
            look.look = work.state[0].look
            look.base, look.kind = _least_detour(plan, model, work, first, b.route, NOWHERE)
        if (look.base < detour or in_place) and look.kind not in (second, signed(b.prev), NOWHERE):
            detour, spot_a = look.base, look.kind
            in_place = _bans_between(model, before_b, after_b, gap)
    change = _price(model, two, grown_two + detour, -load, -pickup, banned_two + in_place) - old
    if change + least_one >= best.change:
        return best
    out_b = arc(plan.roads, before_a, b)
    on_b = _way(plan, model, one, b, after_a)
    in_place = _bans_through(model, one, before_a, second, b, after_a, out_b, on_b)
    in_place -= _bans_between(model, before_a, after_a, hole)
    detour, spot_b = out_b + on_b - hole, signed(a.prev)
    if not model.windows:
        least, where = _least_detour(plan, model, work, second, a.route, first)
        if where != NOWHERE and (least < detour or in_place > 0):
            detour, spot_b = least, where
            in_place = 0.0
    change += _price(model, one, grown_one + detour, load, pickup, unbanned + in_place)
    if change < best.change and model.windows:
        change += _time_price(model, two, _span_through(model, before_b, a, after_b, out_a, on_a))
        change += _time_price(model, one, _span_through(model, before_a, b, after_a, out_b, on_b))
    return Move(change, SWAP, first, second, spot_a, spot_b) if change < best.change else best


@step
def _least_detour(
    plan: Routes, model: Model, work: Search, customer: int, index: int, leaving: int
) -> tuple[float, int]:
    """A customer's least detour in a route, and where: without a ban, and not beside the one `leaving`."""
    nodes = plan.nodes
    route = plan.routes[index]
    is_short = route.size <= SHORT_ROUTE
    least = NEVER
    where = NOWHERE
    spot = plan.counts[0].customers + index
    # A short route is tried at every position, and a long one on both sides of the nearest neighbours.
    spots = route.size + 1 if is_short else min(MOST_TRIED, 2 * work.neighbours.shape[1])
    for number in range(spots):
        if is_short:
            spot = signed(nodes[spot].next)
        else:
            spot = signed(work.neighbours[customer, number // 2])
            if nodes[spot].route != index:
                continue
            if number % 2:
                spot = signed(nodes[spot].prev)
        if spot != leaving and nodes[spot].next != leaving:
            detour, banned = _detour(plan, model, route, customer, spot)
            if detour < least and banned <= 0:
                least = detour
                where = spot
    return least, where
