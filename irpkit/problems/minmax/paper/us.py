"""Improving one route by US, unstringing and stringing (Gendreau, Hertz and Laporte, 1992).

US takes each station out of the tour and puts it back, both times with the best of several ways to
reconnect the arcs nearby. A tour is a cycle in a row of `rows`, with the depot, 0, anywhere in it. Every
reconnection is a sequence of pieces of such a row. It costs the time of its quicker direction or, under
`by_length`, only its driving, as in a travelling salesman problem.
"""

import math
from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import inline, step

LATE_PENALTY = 100.0  # hours of cost for an hour of a dry tank
NONE, ADAPTED, STANDARD = 0, 1, 2  # variants of US

# Rows: the route to improve, the tour being changed, a rotated or reversed copy of that, a trial tour, the
# best trial, the order of removal, and three lists of nearest stations.
ROUTE, TOUR, TURNED, TRIAL, CHOICE, ORDER, NEAR_A, NEAR_B, NEAR_C = range(9)


class Work(NamedTuple):
    travel: Array  # the time of each arc
    sites: Any  # a table of `network.SITE`
    rows: Array  # lists of stations, as named above
    times: Array  # scratch space
    enumerate_up_to: int  # the most stations of which adapted US tries all orders
    neighbours: int  # p, the nearest stations that a reconnection may use
    always_plain: (
        bool  # whether adapted US tries a plain removal or insertion even where type I is possible
    )
    by_length: bool  # whether reconnections are compared by their driving alone
    same_cut: bool  # whether a tail swap cuts both routes at the same position
    insert_at_cut: bool  # whether a relocated station keeps its position, or takes the cheapest one
    arcs: Array  # one number: the arcs evaluated so far, which measures the work


@inline
def serve(t: Work, here: int, there: int, time: float, late: float) -> tuple[float, float]:
    """The departure from `there`, and the lateness so far."""
    site, arrival = t.sites[there], time + t.travel[here, there]
    departure = max(arrival, site.ready) * (1 + site.growth) + site.service
    return departure, late + max(0.0, arrival - site.due)


@inline
def cycle_cost(t: Work, row: int, size: int, way: int) -> float:
    """A tour's time in the direction `way`, 1 or -1, plus the penalty on its lateness."""
    index = 0
    while t.rows[row, index] != 0:
        index += 1
    here, time, late = 0, 0.0, 0.0
    t.arcs[0] += size
    for _ in range(size):
        index += way
        index = 0 if index == size else size - 1 if index < 0 else index
        time, late = serve(t, here, t.rows[row, index], time, late)
        here = t.rows[row, index]
    cost = time + LATE_PENALTY * late
    return cost if cost < 1e300 else 1e300  # finite, so that some reconnection is always chosen


@inline
def _driving(t: Work, row: int, size: int) -> float:
    """A tour's driving time, without waiting, unloading or lateness."""
    t.arcs[0] += size
    driving = t.travel[t.rows[row, size - 1], t.rows[row, 0]]
    for position in range(1, size):
        driving += t.travel[t.rows[row, position - 1], t.rows[row, position]]
    return driving if driving < 1e300 else 1e300


@inline
def _turn(t: Work, source: int, into: int, size: int, first: int, way: int) -> None:
    """Copy a cycle so that it starts at the node `first` and runs in the direction `way`."""
    index = 0
    while t.rows[source, index] != first:
        index += 1
    for position in range(size):
        t.rows[into, position] = t.rows[source, index]
        index += way
        index = 0 if index == size else size - 1 if index < 0 else index


@step
def _try(t: Work, pieces: Any, least: float) -> float:
    """Join five pieces (start, end, way) of TURNED. Keeps the result in CHOICE if it beats `least`."""
    size = 0
    for start, end, way in pieces:
        for index in range(start, end + way, way):
            t.rows[TRIAL, size] = t.rows[TURNED, index]
            size += 1
    if not t.by_length:
        return _quicker_direction(t, size, least)
    driving = _driving(t, TRIAL, size)
    if driving < least:
        least = driving
        _turn(t, TRIAL, CHOICE, size, 0, 1)
    return least


@inline
def _quicker_direction(t: Work, size: int, least: float) -> float:
    """Time TRIAL in both directions. Keeps the quicker in CHOICE if it beats `least`."""
    for way in (1, -1):
        cost = cycle_cost(t, TRIAL, size, way)
        if cost < least:
            least = cost
            _turn(t, TRIAL, CHOICE, size, 0, way)
    return least


@step
def _nearest(t: Work, into: int, source: int, size: int, node: int, count: int) -> int:
    """Positions in a row of the `count` nodes nearest to `node`. Returns how many there are."""
    found = 0
    for position in range(size):
        distance = t.travel[node, t.rows[source, position]]
        if t.rows[source, position] != node:
            slot, found = found, min(count, found + 1)
            while slot > 0 and t.times[slot - 1] > distance:
                t.times[slot], t.rows[into, slot] = t.times[slot - 1], t.rows[into, slot - 1]
                slot -= 1
            t.times[slot], t.rows[into, slot] = distance, position
    return found


@step
def unstring(t: Work, size: int, node: int, both_types: bool) -> None:
    """Take a node out of TOUR by the best reconnection."""
    least, last, p, row, no = math.inf, size - 1, t.neighbours, t.rows[TURNED], (1, 0, 1)
    for way in (1, -1):
        _turn(t, TOUR, TURNED, size, node, way)  # v(i) at 0, v(i+1) at 1, v(i-1) last
        if both_types or t.always_plain:
            least = _try(t, ((1, last, 1), no, no, no, no), least)
        for a in range(_nearest(t, NEAR_A, TURNED, size, row[1], p)):
            for b in range(_nearest(t, NEAR_B, TURNED, size, row[last], p)):
                j, k = t.rows[NEAR_A, a], t.rows[NEAR_B, b]
                if 1 <= k < j < last:  # type I
                    least = _try(t, ((k, 1, -1), (j, k + 1, -1), (j + 1, last, 1), no, no), least)
                elif both_types and 1 < j < k:  # type II
                    for c in range(_nearest(t, NEAR_C, TURNED, size, row[k + 1], p)):
                        m = t.rows[NEAR_C, c]
                        if j <= m < k:
                            pieces = (k, m + 1, -1), (j - 1, 1, -1), (j, m, 1), (k + 1, last, 1), no
                            least = _try(t, pieces, least)
    if least == math.inf:  # no reconnection was possible, so the gap is closed directly
        _try(t, ((1, last, 1), no, no, no, no), least)
    _turn(t, CHOICE, TOUR, last, 0, 1)


@inline
def _string_at(t: Work, size: int, j: int, both_types: bool, least: float) -> float:
    """Try the insertions of the node behind TURNED that put it between the positions 0 and j."""
    row = t.rows[TURNED]
    last = size - 1
    v = (size, size, 1)
    for b in range(_nearest(t, NEAR_B, TURNED, size, row[1], t.neighbours)):
        k = t.rows[NEAR_B, b]
        if k > j:  # type I
            pieces = v, (j, 1, -1), (k, j + 1, -1), (k + 1, last, 1), (0, 0, 1)
            least = _try(t, pieces, least)
        if both_types and k > j + 1:  # type II
            for c in range(_nearest(t, NEAR_C, TURNED, size, row[j + 1], t.neighbours)):
                m = t.rows[NEAR_C, c]
                if 1 < m <= j:
                    row[size + 1] = row[0]
                    head = (size + 1, size, -1)
                    tail = (k, last, 1)
                    pieces = head, (j, m, -1), (j + 1, k - 1, 1), (m - 1, 1, -1), tail
                    least = _try(t, pieces, least)
    return least


@step
def string(t: Work, size: int, node: int, both_types: bool) -> float:
    """Put a node into TOUR, of `size` nodes, by the best generalised insertion. Returns the cost."""
    last = size - 1
    ends = t.neighbours if both_types else 2  # the adapted form takes the two nearest
    v = (size, size, 1)  # the piece that is the node itself
    empty = (1, 0, 1)
    plain = (0, 0, 1), v, (1, last, 1), empty, empty
    least = math.inf
    for first in range(_nearest(t, NEAR_A, TOUR, size, node, ends)):
        for way in (1, -1):
            _begin_beside(t, size, node, first, way)
            if both_types or t.always_plain:
                least = _try(t, plain, least)
            if size <= 2:  # too few arcs for any other reconnection
                continue
            for a in range(_nearest(t, NEAR_A, TURNED, size, node, ends)):
                j = t.rows[NEAR_A, a]
                if 0 < j < last:
                    least = _string_at(t, size, j, both_types, least)
    if least == math.inf:  # no reconnection was possible, so the node goes beside a nearest one
        for first in range(min(ends, size)):
            for way in (1, -1):
                _begin_beside(t, size, node, first, way)
                least = _try(t, plain, least)
    if t.by_length:  # the shortest tour has yet to be timed
        _turn(t, CHOICE, TRIAL, size + 1, 0, 1)
        least = _quicker_direction(t, size + 1, math.inf)
    _turn(t, CHOICE, TOUR, size + 1, 0, 1)
    return least


@inline
def _begin_beside(t: Work, size: int, node: int, rank: int, way: int) -> None:
    """Copy TOUR to TURNED from v(i), the neighbour of `node` with this rank, and put `node` last."""
    _nearest(t, NEAR_A, TOUR, size, node, rank + 1)
    _turn(t, TOUR, TURNED, size, t.rows[TOUR, t.rows[NEAR_A, rank]], way)
    t.rows[TURNED, size] = node


@step
def improve(t: Work, size: int, variant: int) -> float:
    """Improve ROUTE, the depot and then size - 1 stations, in place. Returns its cost."""
    rows, best = t.rows, cycle_cost(t, ROUTE, size, 1)
    if variant == NONE or size <= 2:
        return best
    if variant == ADAPTED and size - 1 <= t.enumerate_up_to:
        return enumerate_orders(t, size, best)
    for position in range(size):
        rows[TOUR, position] = rows[ORDER, position] = rows[ROUTE, position]
    turn = 1
    while turn < size:
        unstring(t, size, rows[ORDER, turn], variant == STANDARD)
        cost = string(t, size - 1, rows[ORDER, turn], variant == STANDARD)
        turn += 1
        if cost < best - 1e-9:
            best, turn = cost, 1
            for position in range(size):
                rows[ROUTE, position] = rows[TOUR, position]
    return best


@step
def enumerate_orders(t: Work, size: int, best: float) -> float:
    """Try all orders of ROUTE depth first, skipping those that cannot beat `best`."""
    rows, times, used, depth = t.rows, t.times, 0, 1
    for position in range(size):
        rows[ORDER, position] = rows[ROUTE, position]
    rows[TRIAL, 0] = rows[TURNED, 1] = 0  # TURNED holds the choice at each depth
    times[0] = times[size] = 0.0  # departures, then lateness
    while depth > 0:
        choice = rows[TURNED, depth] = rows[TURNED, depth] + 1
        if choice == size:
            depth -= 1
            used &= ~(1 << rows[TURNED, depth]) if depth > 0 else 0
        elif not used >> choice & 1:
            there = rows[TRIAL, depth] = rows[ORDER, choice]
            time, late = serve(t, rows[TRIAL, depth - 1], there, times[depth - 1], times[size + depth - 1])
            t.arcs[0] += 1
            rest = t.travel[there, 0] if depth == size - 1 else t.sites[there].back
            for other in range(1, size):
                if other != choice and not used >> other & 1:
                    rest += t.sites[rows[ORDER, other]].service
            if time + rest + LATE_PENALTY * late >= best - 1e-9:
                continue
            if depth == size - 1:
                best = time + rest + LATE_PENALTY * late
                for position in range(size):
                    rows[ROUTE, position] = rows[TRIAL, position]
            else:
                times[depth], times[size + depth] = time, late
                used |= 1 << choice
                depth += 1
                rows[TURNED, depth] = 0
    return best
