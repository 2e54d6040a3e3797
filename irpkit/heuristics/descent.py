"""Local search around a change, at rising penalties, until no route is overloaded or late.

Before it, the removed customers go back without regard to capacity. At a low penalty the overload is passed
from route to route until it finds room, which trades customers between full routes as insertions cannot.
The idea is that of AILS-II (Maximo, Cordeau and Nascimento, 2024). Only the customers beside changed arcs
are looked at, as in FILO2 (Accorsi and Vigo, 2024). A problem brings the hooks `best_move` and
`unpenalised`, and `rules` with a `capacity` and the `penalties` on `load` and `warp`.
"""

from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import hook, inline, signed, step
from irpkit.core.model import SLACK
from irpkit.heuristics.insertion import Search, retime, retime_around, route_cost
from irpkit.heuristics.routes import Routes, insert, read_route, remove, write_route
from irpkit.heuristics.ruin import reverse, swap_tails
from irpkit.heuristics.violations import overload

INSERTED_WARP = 3.0  # the penalty on time warp in the insertions before a descent
DESCENT_WARP = 0.5  # the penalty on time warp at the start of a descent
RISES, RISE = 3, 5.0  # how often the penalties may rise, and by what factor
MOST_MOVES = 150  # between two rises, since overload can wander for long among many full routes

# SHIFT relocates a customer, STRING several in a row, and REVERSAL is 2-opt. The rest are forms of 2-opt*:
# two routes swap their TAILS or their HEADS, or they join head to head and tail to tail.
NONE, SHIFT, SWAP, REVERSAL, TAILS, HEADS_JOINED, TAILS_JOINED, HEADS, STRING = range(9)


class Move(NamedTuple):
    change: float  # in the penalised cost
    kind: int  # one of those above
    first: int  # the node that moves, or after which a route is cut
    second: int  # the node that it will follow, swap with or be joined to
    first_after: int  # in a swap, the node that `first` will follow; in a string, its last customer
    second_after: int  # in a swap, the node that `second` will follow


@hook
def best_move(rules: Any, plan: Routes, work: Search, customer: int) -> Any:
    """A customer's most improving move under the current penalties, or one of the kind NONE."""


@hook
def unpenalised(rules: Any, route: Any) -> Any:
    """A route's cost without the penalties on overload and warp."""


@inline
def penalised(rules: Any, route: Any, load_penalty: float, warp_penalty: float) -> float:
    """A route's cost at these penalties on a unit of overload and of time warp."""
    excess = overload(rules.capacity, route.load)
    return unpenalised(rules, route) + load_penalty * excess + warp_penalty * route.warp


@inline
def better(best: Move, change: float, kind: int, first: int, second: int) -> Move:
    """The move described, if it gains more than `best`, and else `best`."""
    return Move(change, kind, signed(first), signed(second), 0, 0) if change < best.change else best


@inline
def is_infeasible(rules: Any, route: Any) -> bool:
    """Whether a route is overloaded or late."""
    return route.load > rules.capacity + SLACK or route.warp > SLACK


@step
def descend(
    plan: Routes, rules: Any, work: Search, queue: Array, full: tuple[float, float], limit: float
) -> bool:
    """Run the local search. Returns whether the cost, at the `full` penalties, rose by `limit` at most."""
    penalties = rules.penalties[0]
    enqueue_changed(plan, queue)
    for rise in range(RISES + 1):
        penalties.load, penalties.warp = min(penalties.load, full[0]), min(penalties.warp, full[1])
        _improve(plan, rules, work, queue)
        if _cost_change(plan, rules, full) > limit:  # and higher penalties would make it no cheaper
            return False
        last = rise == RISES or (penalties.load, penalties.warp) == full
        if last or not _enqueue_infeasible(plan, rules, queue):
            break
        penalties.load, penalties.warp = penalties.load * RISE, penalties.warp * RISE
    penalties.load, penalties.warp = full
    return _cost_change(plan, rules, full) <= limit


@step
def _cost_change(plan: Routes, rules: Any, full: tuple[float, float]) -> float:
    """The plan's cost at the current penalties, less the last committed plan's at the `full` ones."""
    change = 0.0
    for index in range(plan.counts[0].touched):
        change += route_cost(rules, plan.routes[plan.touched[index]])
        change -= penalised(rules, plan.saved_routes[plan.touched[index]], full[0], full[1])
    return change


@inline
def enqueue(plan: Routes, queue: Array, node: int) -> None:
    """Add a node to the queue, unless it is a depot or is there already."""
    counts = plan.counts[0]
    if node < counts.customers and not plan.nodes[node].queued:
        plan.nodes[node].queued = True
        queue[counts.queued & (len(queue) - 1)] = node
        counts.queued += 1


@inline
def enqueue_changed(plan: Routes, queue: Array) -> None:
    """Queue the customers that have another neighbour than in the last committed plan."""
    for index in range(plan.counts[0].changed):
        new, old = plan.nodes[plan.changed[index]], plan.saved_nodes[plan.changed[index]]
        same = new.prev == old.prev and new.next == old.next
        if not same and (new.prev != old.next or new.next != old.prev):
            enqueue(plan, queue, plan.changed[index])


@inline
def _enqueue_infeasible(plan: Routes, rules: Any, queue: Array) -> bool:
    """Queue the customers of all changed routes that are infeasible. Returns whether there are any."""
    customers = plan.counts[0].customers
    for index in range(plan.counts[0].touched):
        if is_infeasible(rules, plan.routes[plan.touched[index]]):
            node = plan.nodes[customers + plan.touched[index]].next
            while node < customers:
                enqueue(plan, queue, node)
                node = plan.nodes[node].next
    return plan.counts[0].queued > 0


@step
def _improve(plan: Routes, rules: Any, work: Search, queue: Array) -> None:
    """Make the best move of each queued customer. The queue is a ring, whose length is a power of two."""
    counts, served, moves = plan.counts[0], 0, 0
    while served < counts.queued:
        customer = queue[served & (len(queue) - 1)]
        plan.nodes[customer].queued, served = False, served + 1
        if moves < MOST_MOVES:
            move = best_move(rules, plan, work, customer)
            if move.kind != NONE:
                make_move(plan, rules, work, queue, move)
                moves += 1
    counts.queued = 0


@inline
def make_move(plan: Routes, rules: Any, work: Search, queue: Array, move: Move) -> None:
    """Apply a move, and queue the customers beside the arcs that it changes."""
    _enqueue_around(plan, queue, move.first, move.second)
    if move.kind == SHIFT or move.kind == SWAP or move.kind == STRING:
        _relocate(plan, rules, queue, move)
    else:
        _reconnect(plan, rules, work, move)


@inline
def _relocate(plan: Routes, rules: Any, queue: Array, move: Move) -> None:
    """Apply a move that takes customers off a route and inserts them elsewhere."""
    customer = move.first
    last = move.first_after if move.kind == STRING else customer
    spot = move.first_after if move.kind == SWAP else move.second
    while True:
        hole = signed(plan.nodes[customer].prev)
        following = signed(plan.nodes[customer].next)
        plan.counts[0].removed = 0
        remove(plan, customer)
        if move.kind == SWAP:
            hole = move.second
            remove(plan, hole)
            insert(plan, hole, move.second_after)
        insert(plan, customer, spot)
        _enqueue_around(plan, queue, customer, move.second)
        retime_around(rules, plan, hole)
        retime_around(rules, plan, customer)
        if customer == last:
            break
        enqueue(plan, queue, plan.nodes[following].next)
        spot = customer
        customer = following


@inline
def _reconnect(plan: Routes, rules: Any, work: Search, move: Move) -> None:
    """Apply a form of 2-opt or 2-opt*."""
    first = move.first
    second = move.second
    one = plan.nodes[first].route
    two = plan.nodes[second].route
    stops = work.scratch[0]
    if move.kind == REVERSAL or move.kind == TAILS_JOINED:
        size = read_route(plan, one, stops)
        start, end = (0, size) if move.kind == TAILS_JOINED else between(stops, size, first, second)
        reverse(stops, start, end)
        write_route(plan, one, stops, size)
    if move.kind != REVERSAL:
        swap_tails(plan, work.scratch, first, second, move.kind == HEADS_JOINED)
    if move.kind == HEADS:
        anchors = plan.counts[0].customers
        swap_tails(plan, work.scratch, anchors + one, signed(plan.nodes[anchors + two].next), False)
    retime(rules, plan, one)
    retime(rules, plan, two)


@inline
def _enqueue_around(plan: Routes, queue: Array, first: int, second: int) -> None:
    """Queue two nodes, with their predecessors and successors."""
    for node in (first, second):
        enqueue(plan, queue, node)
        enqueue(plan, queue, plan.nodes[node].prev)
        enqueue(plan, queue, plan.nodes[node].next)


@inline
def between(stops: Array, size: int, first: int, second: int) -> tuple[int, int]:
    """The positions in `stops` just after two nodes, the lower first. Either node may be the anchor."""
    a = b = 0
    for position in range(size):
        a = position + 1 if stops[position] == first else a
        b = position + 1 if stops[position] == second else b
    return min(a, b), max(a, b)
