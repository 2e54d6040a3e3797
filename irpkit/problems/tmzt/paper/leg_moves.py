"""Sections 5.4 and 5.6: relocating and exchanging legs between vehicles, and their tabu lists.

What it costs each leg to go on to each target is kept until the leg changes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, step, table
from irpkit.core.model import SLACK
from irpkit.heuristics.chance import uniform
from irpkit.problems.tmzt.arrays import move
from irpkit.problems.tmzt.paper.legs import NONE, Legs, join
from irpkit.problems.tmzt.paper.routing_moves import aspires

# A leg in its place: the row of what comes before, the target after, and what having it there costs.
SEAT = fields("leg zone before after first end", "u4")
SEAT += [("cost", "f8"), ("missed", "f8")]


class Ways(NamedTuple):
    """Legs are ranked by opening time. The row after the legs' is the garage's."""

    ways: Any  # by leg and target
    seen: Array  # by leg, the version of its row
    seats: Any  # by rank
    ranks: Array  # by target, the first rank that opens no earlier, and the first that opens later
    tabu: Array  # an iteration, by two legs for exchanges and on the diagonal for relocations


def new_ways(p: Legs) -> Ways:
    count, opens = len(p.legs), p.moves.opens[p.legs["zone"]]
    ways = table((count + 1) * len(p.moves.opens), [("cost", "f8"), ("missed", "f8")]).reshape(
        count + 1, -1
    )
    ways["cost"][count] = p.moves.starting
    seats = table(count, SEAT)
    seats["leg"] = np.argsort(opens, kind="stable")
    seats["zone"] = p.legs["zone"][seats["leg"]]
    ranks = np.column_stack(
        [np.searchsorted(np.sort(opens), p.moves.opens, side) for side in ("left", "right")]
    )
    ranks[0] = count, 0
    return Ways(ways, np.zeros(count, np.int64), seats, ranks, np.zeros((count, count), np.int64))


@inline
def _between(w: Ways, before: int, seat: Any, after: int) -> tuple[float, float]:
    into, out = w.ways[before, seat.zone], w.ways[seat.leg, after]
    return into.cost + out.cost, into.missed + out.missed


@step
def _update(p: Legs, w: Ways) -> None:
    for index in range(len(p.legs)):
        leg = p.legs[index]
        if leg.size and leg.changed > w.seen[index]:
            w.seen[index] = leg.changed
            for target in range(w.ways.shape[1]):
                way = w.ways[index, target]
                way.cost, way.missed = move(p.moves, p.stops[index, leg.size - 1], leg.end, target)
    for rank in range(len(w.seats)):
        seat = w.seats[rank]
        leg = p.legs[seat.leg]
        seat.before = len(p.legs) if leg.prev == NONE else leg.prev
        seat.after = 0 if leg.next == NONE else p.legs[leg.next].zone
        seat.first = w.ranks[0 if leg.prev == NONE else p.legs[leg.prev].zone, 1]
        seat.end = w.ranks[seat.after, 0] if leg.size else 0
        seat.cost, seat.missed = _between(w, seat.before, seat, seat.after)


@step
def relocate_leg(p: Legs, w: Ways, state: Any, rng: Array, iteration: int) -> None:
    """For each gap in a vehicle's day, try the legs that open within it."""
    _update(p, w)
    count, least, chosen, one, two = len(p.legs), math.inf, NONE, NONE, NONE
    for rank in range(count):
        seat = w.seats[rank]
        bypass = w.ways[seat.before, seat.after]
        seat.cost = seat.cost - bypass.cost if seat.end else -math.inf
        seat.missed -= bypass.missed
    for place in range(2 * count + 1):
        leg, following = NONE, NONE  # the last gap is a new vehicle's whole day
        if place < 2 * count:
            host = place // 2
            leg, following = (NONE, host) if place % 2 else (host, p.legs[host].next)
            if not p.legs[host].size or (leg == NONE and p.legs[host].prev != NONE):
                continue
        before, after = (count if leg == NONE else leg, 0 if following == NONE else p.legs[following].zone)
        old = w.ways[before, after]
        first, end = w.ranks[0 if leg == NONE else p.legs[leg].zone, 1], w.ranks[after, 0]
        state.examined += max(0, end - first)
        for rank in range(first, end):
            seat = w.seats[rank]
            cost, missed = _between(w, before, seat, after)
            cost, missed = cost - old.cost - seat.cost, missed - old.missed - seat.missed
            change = cost + state.alpha3 * missed
            if change < least and _allowed(state, cost, missed, w.tabu[seat.leg, seat.leg] > iteration):
                least, chosen, one, two = change, seat.leg, leg, following
        if state.first_improvement and least < -SLACK:
            break
    if chosen != NONE:
        w.tabu[chosen, chosen] = iteration + _tenure(state, rng)
        join(p, p.legs[chosen].prev, p.legs[chosen].next)
        join(p, one, chosen)
        join(p, chosen, two)


@step
def exchange_legs(p: Legs, w: Ways, state: Any, rng: Array, iteration: int) -> None:
    """Try the pairs of legs that each fit in time where the other is."""
    _update(p, w)
    least, a, b = math.inf, NONE, NONE
    for rank in range(len(w.seats)):
        one = w.seats[rank]
        for other in range(rank + 1, one.end):
            two = w.seats[other]
            if two.first <= rank and two.end:
                state.examined += 1
                x, y = (_between(w, one.before, two, one.after), _between(w, two.before, one, two.after))
                cost, missed = (x[0] + y[0] - one.cost - two.cost, x[1] + y[1] - one.missed - two.missed)
                change = cost + state.alpha3 * missed
                if change < least and _allowed(state, cost, missed, w.tabu[one.leg, two.leg] > iteration):
                    least, a, b = change, one.leg, two.leg
        if state.first_improvement and least < -SLACK:
            break
    if a != NONE:
        w.tabu[a, b] = iteration + _tenure(state, rng)
        before, after = p.legs[a].prev, p.legs[a].next
        join(p, p.legs[b].prev, a)
        join(p, a, p.legs[b].next)
        join(p, before, b)
        join(p, b, after)


@inline
def _allowed(state: Any, cost: float, missed: float, tabu: bool) -> bool:
    """Moves that change nothing, such as trading the names of two vehicles, are passed over."""
    return abs(cost) + abs(missed) > SLACK and (not tabu or aspires(state, cost, 0.0, 0.0, missed))


@inline
def _tenure(state: Any, rng: Array) -> int:
    return 1 + int(state.leg_scale * (1 / state.a1 + (1 / state.a2 - 1 / state.a1) * uniform(rng)))
