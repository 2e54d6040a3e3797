"""Sequential k-opt moves within and between routes, for symmetric distances and no windows.

As in Lin and Kernighan (Operations Research, 1973), a move cuts an edge, joins the loose end to a near
neighbour, cuts one of that one's edges, and so on, for as long as the cuts outweigh the joins. This
includes 2-opt, Or-opt and 2-opt*. The search is depth first, skips branches at random, and makes the first
move that annealing accepts. A move is costed from running sums, before anything is changed.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import inline, kernel, signed, step, table
from irpkit.core.model import SLACK
from irpkit.heuristics.arcs import arc
from irpkit.heuristics.chance import below, uniform
from irpkit.heuristics.insertion import Search, retime
from irpkit.heuristics.routes import Routes, commit, write_route
from irpkit.problems.minmax.anneal import Rules, overtime

MOST_CUTS, MOST_STEPS = 10, 100  # in a move, and in the search for one
BREADTH = 6  # neighbours that are tried after the first join
TRIED = 0.5  # the chance that a branch is followed
SPARE = 16  # copies of the plan that fit in `Tours`

END = [  # Cut i leaves the ends 2i and 2i + 1. End 2i + 1 is joined to 2i + 2, and the last to 0.
    ("spot", "i8"),  # its index in `Tours.stops`
    ("route", "i8"),  # the route that it lies on
    ("far", "i8"),  # the spot at the other end of its segment
    ("across", "i8"),  # the end that lies there, or -1 for the depot
    ("option", "i8"),  # the next neighbour and side to join it to
    ("gain", "f8"),  # the acceptance threshold, plus the cuts so far, less the joins
    ("seen", "?"),  # whether a new route has been traced to it
]


class Tours(NamedTuple):
    """Routes in a row, each with its depot at both ends. A changed route is written anew after the last."""

    stops: Array  # nodes; an index of this array is a *spot*
    times: Array  # from the route's start to the middle of each stop, which reads the same both ways
    spots: Array  # for each customer, its index in `stops`
    owners: Array  # for each customer, its route
    limits: Array  # for each route, its first and last spot
    filled: Array  # one number: the spots in use
    ends: Any  # the END records of the move being built


def new_tours(plan: Routes) -> Tours:
    nodes, routes = len(plan.nodes), len(plan.routes)
    stops, (spots, owners) = np.zeros(SPARE * (nodes + routes), np.uint32), np.zeros((2, nodes), np.uint32)
    limits, filled = np.zeros((routes, 2), np.int64), np.zeros(1, np.int64)
    return Tours(stops, np.zeros(len(stops)), spots, owners, limits, filled, table(2 * MOST_CUTS, END))


@kernel
def exchange(
    plan: Routes, rules: Rules, work: Search, tours: Tours, steps: int, temperature: float, weight: float
) -> None:
    """Search for this many steps. `weight` is what a unit of driving costs on an average route.

    The plan may have been changed and not yet committed. It is committed afterwards.
    """
    while True:
        _lay_out(plan, tours)
        size = tours.filled[0]
        while steps > 0 and tours.filled[0] + size <= len(tours.stops):
            threshold = -temperature * math.log(1.0 - uniform(work.rng))
            steps -= _try_move(plan, rules.goal[0], work, tours, threshold, weight)
        for route in range(len(plan.routes)):
            first, last = tours.limits[route, 0], tours.limits[route, 1]
            if first >= size:
                write_route(plan, route, tours.stops[first + 1 :], last - first - 1)
            retime(rules, plan, route)
        commit(plan)
        if steps <= 0:
            return


@step
def _lay_out(plan: Routes, tours: Tours) -> None:
    """Copy the plan's routes to the beginning of `tours`."""
    spot = 0
    for route in range(len(plan.routes)):
        node, time = plan.counts[0].customers + route, 0.0
        tours.limits[route, 0] = spot
        for _ in range(plan.routes[route].size + 2):
            here = plan.nodes[node]
            tours.stops[spot], tours.times[spot] = node, time + here.service / 2
            tours.spots[node], tours.owners[node] = spot, route
            node, spot, time = signed(here.next), spot + 1, time + here.service + here.edge
        tours.limits[route, 1] = spot - 1
    tours.filled[0] = spot


@inline
def _try_move(plan: Routes, goal: Any, work: Search, tours: Tours, threshold: float, weight: float) -> int:
    """Look for a move that begins at a random edge, and make it. Returns the steps that this took."""
    ends, nodes, stops, customers = tours.ends, plan.nodes, tours.stops, plan.counts[0].customers
    loose = below(work.rng, customers)
    ends[1].spot = tours.spots[loose]
    ends[0].spot = ends[1].spot + 2 * below(work.rng, 2) - 1
    ends[0].route = ends[1].route = tours.owners[loose]
    origin = nodes[stops[ends[0].spot]]
    ends[1].gain, ends[1].option = threshold + arc(plan.roads, origin, nodes[loose]), 0
    last, steps, first_side, listed = 1, 1, below(work.rng, 2), work.neighbours.shape[1]
    while last > 0 and steps < MOST_STEPS:
        end = ends[last]
        loose, rank, side = signed(stops[end.spot]), end.option >> 1, (end.option + first_side) % 2 * 2 - 1
        end.option += 1
        if rank >= (listed if last == 1 else min(listed, BREADTH)) or work.spans[loose, rank] >= end.gain:
            last -= 2
            continue
        near = work.neighbours[loose, rank]
        spot = signed(tours.spots[near])
        if abs(spot - end.spot) == 1 or uniform(work.rng) > TRIED or _is_cut(ends, last, 2 * spot + side):
            continue
        joined, freed, beyond = ends[last + 1], ends[last + 2], nodes[stops[spot + side]]
        joined.spot, freed.spot, freed.option, steps = spot, spot + side, 0, steps + 1
        joined.route = freed.route = tours.owners[near]
        freed.gain = end.gain - work.spans[loose, rank] + arc(plan.roads, nodes[near], beyond)
        gain = freed.gain - arc(plan.roads, beyond, origin)
        closes = gain > 0 and abs(gain - threshold) > SLACK
        if closes and _rejoin(plan, goal, tours, last + 3, False) < threshold * weight:
            _rejoin(plan, goal, tours, last + 3, True)
            break
        if stops[spot + side] < customers and last + 3 < len(ends):
            last += 2
    return steps


@inline
def _is_cut(ends: Any, last: int, edge: int) -> bool:
    """Whether the move has already cut this edge, which is named by the sum of its two spots."""
    found = False
    for index in range(0, last, 2):
        found |= ends[index].spot + ends[index + 1].spot == edge
    return found


@inline
def _find_segments(tours: Tours, count: int) -> None:
    """From each end, go away from its cut until the next cut or the depot."""
    ends = tours.ends
    for index in range(count):
        end, way = ends[index], ends[index].spot - ends[index ^ 1].spot
        far, across = tours.limits[end.route, (way + 1) >> 1], -1
        for other in range(count):
            spot = ends[other].spot
            if ends[other ^ 1].spot - spot == way and way * end.spot <= way * spot <= way * far:
                far, across = spot, other
        end.far, end.across, end.seen = far, across, False


@step
def _rejoin(plan: Routes, goal: Any, tours: Tours, count: int, write: bool) -> float:
    """Trace the new routes, and `write` them. Returns the change in cost, or infinity for a subtour."""
    _find_segments(tours, count)
    ends, times, change, traced, heir = tours.ends, tours.times, 0.0, 0, -1
    for index in range(count):
        end = ends[index]
        if _is_tail(ends, index):
            change -= times[end.far] + overtime(goal, times[end.far])
        if end.across >= 0 or end.seen:
            continue
        time, at = abs(times[end.far] - times[end.spot]), index
        if write:  # each old route has one tail, and hands its vehicle to a new route
            heir += 1
            while not _is_tail(ends, heir):
                heir += 1
            tours.limits[ends[heir].route, 0] = tours.filled[0]
            _append(tours, ends[heir].route, end.far, end.spot, 0.0)
        while at >= 0:
            end = ends[(at + 1 if at & 1 else at + count - 1) % count]
            a, b = plan.nodes[tours.stops[ends[at].spot]], plan.nodes[tours.stops[end.spot]]
            time += arc(plan.roads, a, b) + (a.service + b.service) / 2
            if write:
                _append(tours, ends[heir].route, end.spot, end.far, time)
            time += abs(times[end.far] - times[end.spot])
            at, end.seen, traced = end.across, True, traced + 2
        change += time + overtime(goal, time)
    return change if traced == count else math.inf


@inline
def _is_tail(ends: Any, index: int) -> bool:
    """Whether this end begins the last segment of its route, which leads back to the depot."""
    return ends[index].across < 0 and ends[index].spot > ends[index ^ 1].spot


@step
def _append(tours: Tours, route: int, first: int, last: int, time: float) -> None:
    """Extend a route by the stops from one spot to another, forwards or backwards."""
    way, into, start = 1 if last >= first else -1, tours.filled[0], tours.times[first]
    for offset in range(abs(last - first) + 1):
        old, new = np.uint32(first + way * offset), np.uint32(into + offset)
        node = tours.stops[new] = tours.stops[old]
        tours.times[new] = time + abs(tours.times[old] - start)
        tours.spots[node], tours.owners[node] = new, route
    tours.limits[route, 1] = into + abs(last - first)
    tours.filled[0] = tours.limits[route, 1] + 1
