"""Local search around a change, at rising prices, until no route is overloaded or late.

The removed customers went back without regard to capacity. At a low price the overload is passed from
route to route until it finds room, which trades customers between full routes as insertions cannot. The
idea is that of AILS-II (Maximo, Cordeau and Nascimento, 2024). Only the customers beside changed arcs are
looked at, as in FILO2 (Accorsi and Vigo, 2024).
"""

from irpkit.core.distances import Array
from irpkit.core.jit import inline, step
from irpkit.heuristics.insertion import Search, priced, retime
from irpkit.heuristics.routes import Routes, insert, read_route, remove, write_route
from irpkit.heuristics.ruin import reverse, swap_tails
from irpkit.heuristics.violations import overload
from irpkit.problems.mdvrp.arrays import Rules
from irpkit.problems.mdvrp.moves import (
    HEADS_JOINED,
    NONE,
    REVERSAL,
    SHIFT,
    SWAP,
    TAILS_JOINED,
    Move,
    best_move,
    is_strained,
)

RISES, RISE = 3, 5.0  # how often the prices may rise, and by what factor
MOST_MOVES = 150  # at one price, since overload can wander for long among many full routes


@step
def descend(
    plan: Routes, rules: Rules, work: Search, queue: Array, full: tuple[float, float], limit: float
) -> bool:
    """Whether the plan ends no dearer than before by `limit`, at the `full` prices of load and warp."""
    prices, counts = rules.prices[0], plan.counts[0]
    for index in range(counts.changed):
        new, old = plan.nodes[plan.changed[index]], plan.saved_nodes[plan.changed[index]]
        if (new.prev != old.prev or new.next != old.next) and (
            new.prev != old.next or new.next != old.prev
        ):
            _enqueue(plan, queue, plan.changed[index])
    for rise in range(RISES + 1):
        prices.load, prices.warp = min(prices.load, full[0]), min(prices.warp, full[1])
        _settle(plan, rules, work, queue)
        if _change(plan, rules, full) > limit:  # and higher prices would make it no cheaper
            return False
        if rise == RISES or (prices.load, prices.warp) == full or not _enqueue_strained(plan, rules, queue):
            break
        prices.load, prices.warp = prices.load * RISE, prices.warp * RISE
    prices.load, prices.warp = full
    return _change(plan, rules, full) <= limit


@step
def _change(plan: Routes, rules: Rules, full: tuple[float, float]) -> float:
    change = 0.0
    for index in range(plan.counts[0].touched):
        old = plan.saved_routes[plan.touched[index]]
        change += priced(rules, plan.routes[plan.touched[index]])
        change -= old.length + full[0] * overload(rules.capacity, old.load) + full[1] * old.warp
    return change


@inline
def _enqueue(plan: Routes, queue: Array, node: int) -> None:
    counts = plan.counts[0]
    if node < counts.customers and not plan.nodes[node].queued:
        plan.nodes[node].queued = True
        queue[counts.queued & (len(queue) - 1)] = node
        counts.queued += 1


@inline
def _enqueue_strained(plan: Routes, rules: Rules, queue: Array) -> bool:
    customers = plan.counts[0].customers
    for index in range(plan.counts[0].touched):
        if is_strained(rules, plan.routes[plan.touched[index]]):
            node = plan.nodes[customers + plan.touched[index]].next
            while node < customers:
                _enqueue(plan, queue, node)
                node = plan.nodes[node].next
    return plan.counts[0].queued > 0


@step
def _settle(plan: Routes, rules: Rules, work: Search, queue: Array) -> None:
    """Make the best move of each queued customer. The queue is a ring, whose length is a power of two."""
    counts, served, moves = plan.counts[0], 0, 0
    while served < counts.queued:
        customer = queue[served & (len(queue) - 1)]
        plan.nodes[customer].queued, served = False, served + 1
        if moves < MOST_MOVES:
            move = best_move(plan, rules, work, customer)
            if move.kind != NONE:
                _make(plan, rules, work, queue, move)
                moves += 1
    counts.queued = 0


@inline
def _make(plan: Routes, rules: Rules, work: Search, queue: Array, move: Move) -> None:
    first, second, nodes = move.first, move.second, plan.nodes
    one, two, stops = nodes[first].route, nodes[second].route, work.scratch[0]
    _enqueue_around(plan, queue, first, second)
    if move.kind == SHIFT or move.kind == SWAP:
        plan.counts[0].removed = 0
        remove(plan, first)
        if move.kind == SWAP:
            remove(plan, second)
            insert(plan, second, move.second_after)
        insert(plan, first, move.first_after if move.kind == SWAP else second)
        _enqueue_around(plan, queue, first, second)
    else:
        if move.kind == REVERSAL or move.kind == TAILS_JOINED:
            size = read_route(plan, one, stops)
            start, end = (0, size) if move.kind == TAILS_JOINED else _between(stops, size, first, second)
            reverse(stops, start, end)
            write_route(plan, one, stops, size)
        if move.kind != REVERSAL:
            swap_tails(plan, work.scratch, first, second, move.kind == HEADS_JOINED)
    retime(rules, plan, one)
    retime(rules, plan, two)


@inline
def _enqueue_around(plan: Routes, queue: Array, first: int, second: int) -> None:
    for node in (first, second):
        _enqueue(plan, queue, node)
        _enqueue(plan, queue, plan.nodes[node].prev)
        _enqueue(plan, queue, plan.nodes[node].next)


@inline
def _between(stops: Array, size: int, first: int, second: int) -> tuple[int, int]:
    """The positions after two nodes, in order. Either may be the anchor."""
    a = b = 0
    for position in range(size):
        a = position + 1 if stops[position] == first else a
        b = position + 1 if stops[position] == second else b
    return min(a, b), max(a, b)
