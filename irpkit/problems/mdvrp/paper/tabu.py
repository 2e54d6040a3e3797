"""Sections 3.1.1-3.1.4: the tabu search over nodes, with insertion, interchange and crossover."""

import math
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array, nearest
from irpkit.core.jit import fields, inline, kernel, state_table, step, table
from irpkit.core.model import SLACK
from irpkit.heuristics.chance import below, random_state, uniform
from irpkit.heuristics.violations import overload
from irpkit.problems.mdvrp.paper.tours import Tours, detour, drive, glued, install, splice

STATE = [
    *fields("tenure neighbours insertion_nodes interchange_nodes", "i8"),  # the parameters of these names
    *fields("crossover_nodes strict_capacity settle", "i8"),  # likewise
    ("draws", "i8"),  # moves that are drawn in an iteration
    ("stall", "i8"),  # iterations without a gain that end this phase
    *fields("low_at gained_at", "i8"),  # the iterations at which `low` and `record` last fell
    *fields("load_penalty warp_penalty"),  # on a unit of overload and of time warp
    ("target", "f8"),  # the cost at which the run may stop
    *fields("low high"),  # the least feasible cost, and the greatest length, since the last local optimum
    ("record", "f8"),  # the least feasible cost in this period
]
SIDE = [  # what a move does to one of its two routes
    *fields("route first last", "i8"),  # the route, and the positions that it loses; none if last < 0
    *fields("after backwards", "i8"),  # where it gains the other side's string, and whether reversed
]

# The rows of `Tabu.kept`: the plans of `low` and `high`, that of `high` as `low` was set, and the current.
LOW, HIGH, HIGH_BEFORE_LOW, CURRENT = range(4)


class Tabu(NamedTuple):
    state: Any  # one STATE record
    rng: Array  # the state of the random numbers
    near: Array  # for each customer, the other customers by distance
    barred: Array  # the tabu list: by place and route, the iteration until which it may not enter
    sides: Any  # two SIDE records for the move being tried, and two for the best one
    kept: Array  # plans as giant tours: each route's depot, then its customers


def new_tabu(t: Tours, parameters: Any, seed: int) -> Tabu:
    depots, routes, state = len(t.fleets) - 1, len(t.tours), state_table(STATE, parameters)
    near = nearest(t.distance[depots:, depots:], parameters.neighbours + 20)
    state["draws"] = max(20, parameters.sample * len(near))
    barred, kept = np.zeros((len(t.sites), routes), np.int64), np.zeros((4, len(near) + routes), np.int32)
    return Tabu(state, random_state(seed), near, barred, table(4, SIDE), kept)


@kernel
def iterate(t: Tours, work: Tabu, start: int, end: int) -> int:
    """Run until `end`, a local optimum that has stood long enough, a stall, or the target."""
    state = work.state[0]
    for iteration in range(start, end):
        if best_move(t, work, iteration):
            apply_move(t, work, iteration)
        length = excess = warp = 0.0
        for route in range(len(t.tours)):
            tour = t.tours[route]
            length, warp = length + tour.length, warp + tour.warp
            excess += overload(t.capacity, tour.load)
        state.load_penalty = _adapted(state.load_penalty, excess > SLACK)
        state.warp_penalty = _adapted(state.warp_penalty, warp > SLACK)
        if length > state.high:
            state.high = length
            snapshot(t, work.kept, HIGH)
        if excess + warp <= SLACK and length < state.low - SLACK:
            state.low, state.low_at = length, iteration
            snapshot(t, work.kept, LOW)
            for index in range(work.kept.shape[1]):
                work.kept[HIGH_BEFORE_LOW, index] = work.kept[HIGH, index]
            if length < state.record - SLACK:
                state.record, state.gained_at = length, iteration
        settled = state.low < math.inf and iteration - state.low_at >= state.settle
        if settled or iteration - state.gained_at >= state.stall or state.low <= state.target:
            return iteration + 1
    return end


@inline
def _adapted(penalty: float, violated: bool) -> float:
    """The next penalty on a violation: higher if the current plan has it, and else lower."""
    return min(1e9, max(1e-6, penalty * (1.02 if violated else 0.98)))


@kernel
def snapshot(t: Tours, kept: Array, row: int) -> None:
    """Write the current plan to a row of `kept`."""
    count = 0
    for route in range(len(t.tours)):
        for position in range(t.tours[route].size + 1):
            kept[row, count] = t.stops[route, position]
            count += 1


@step
def best_move(t: Tours, work: Tabu, iteration: int) -> bool:
    """Draw moves and keep the best that is allowed in sides 2 and 3."""
    state, least, length = work.state[0], math.inf, 0.0
    for route in range(len(t.tours)):
        length += route_cost(t, state, t.tours[route].length, t.tours[route].load, t.tours[route].warp)
    for _ in range(state.draws):
        estimate = draw_move(t, work)
        one, two = work.sides[0], work.sides[1]
        # Within a route only gains count, since the tabu list does not see such moves.
        wanted = min(least, -SLACK) if one.route == two.route else least
        if estimate < wanted and is_tabu(t, work, iteration):
            wanted = min(wanted, state.record - length - SLACK)  # aspiration
        if estimate < wanted:
            change = exact_change(t, work)
            if change < wanted:
                least = change
                work.sides[2], work.sides[3] = work.sides[0], work.sides[1]
    return least < math.inf


@inline
def route_cost(t: Tours, state: Any, length: float, load: float, warp: float) -> float:
    """The cost of a route with these totals, at the current penalties."""
    return length + state.load_penalty * overload(t.capacity, load) + state.warp_penalty * warp


@inline
def draw_move(t: Tours, work: Tabu) -> float:
    """Draw a node, one of its p-neighbourhood and an operator into sides 0 and 1.

    Returns the change in cost if all lateness on the two routes were to vanish.
    """
    state, rng, depots = work.state[0], work.rng, len(t.fleets) - 1
    one, two = work.sides[0], work.sides[1]
    customer = below(rng, len(work.near))
    site = t.sites[depots + customer]
    one.route, operator, position = site.route, uniform(rng), 0
    if operator < 0.04 or work.near.shape[1] == 0:  # the depots are neighbours too
        two.route = below(rng, len(t.tours))
        position = below(rng, 2) * t.tours[two.route].size
    else:
        rank = below(rng, min(state.neighbours, work.near.shape[1]))
        while site.link >= 0 and rank + 1 < work.near.shape[1]:  # a link is not its own neighbour
            if t.sites[depots + work.near[customer, rank]].link != site.link:
                break
            rank += 1
        other = t.sites[depots + work.near[customer, rank]]
        two.route, position = other.route, other.position
    if operator < 0.4 or one.route == two.route or position == 0:
        _string(t, rng, one, site.position, state.insertion_nodes)
        two.first, two.last, one.after = 0, -1, 0
        two.after = max(0, position - below(rng, 2))
        while glued(t, two.route, two.after):
            two.after += 1
        if one.route == two.route and one.first - 1 <= two.after <= one.last:
            two.after = one.first - 1
    else:
        crossover = operator < 0.8
        most = 1 + below(rng, state.crossover_nodes) if crossover else state.interchange_nodes
        _string(t, rng, one, site.position, most)
        _string(t, rng, two, position, most)
        one.after, two.after = one.first - 1, two.first - 1
    shift = _load(t, one) - _load(t, two) if one.route != two.route else 0.0
    a, b = t.tours[one.route], t.tours[two.route]
    excess = overload(t.capacity, a.load - shift) + overload(t.capacity, b.load + shift)
    excess -= overload(t.capacity, a.load) + overload(t.capacity, b.load)
    if state.strict_capacity and excess > SLACK:
        return math.inf
    change = state.load_penalty * excess - state.warp_penalty * (a.warp + b.warp)
    interchange = operator >= 0.8 and two.last >= 0
    return change + _exchange(t, one, two, interchange) + _exchange(t, two, one, interchange)


@inline
def _string(t: Tours, rng: Array, side: Any, position: int, most: int) -> None:
    """Up to `most` consecutive nodes around a position, cut short at the ends of the route."""
    route, size = side.route, t.tours[side.route].size
    nodes = 1 + below(rng, most)
    behind = below(rng, nodes)
    first = last = position
    while first > 1 and (behind > 0 or glued(t, route, first - 1)):
        behind, nodes = (behind, nodes) if glued(t, route, first - 1) else (behind - 1, nodes - 1)
        first -= 1
    while last < size and (nodes - behind > 1 or glued(t, route, last)):
        nodes -= not glued(t, route, last)
        last += 1
    side.first, side.last = first, last


@inline
def _load(t: Tours, side: Any) -> float:
    """The load of the string that a side loses."""
    if side.last < 0:
        return 0.0
    through = t.sites[t.stops[side.route, side.last]].load_through
    return through - t.sites[t.stops[side.route, side.first - 1]].load_through


@inline
def _exchange(t: Tours, side: Any, other: Any, anywhere: bool) -> float:
    """The arcs that change as `side` loses its string and gains the other's, the better way round.

    With `anywhere`, the string goes to its cheapest place (3.1.2) instead of `side.after`.
    """
    stops = t.stops
    route = side.route
    change = 0.0
    if side.last >= 0:
        before = stops[route, side.first - 1]
        after = stops[route, side.last + 1]
        change = -detour(t, before, stops[route, side.first], stops[route, side.last], after)
    if other.last < 0:
        return change
    head = stops[other.route, other.first]
    tail = stops[other.route, other.last]
    gap = other if route == other.route else side
    if anywhere:
        start = 0
        end = t.tours[route].size + 1
    else:
        start = side.after
        end = side.after + 1
    least = math.inf
    for position in range(start, end):
        if not (gap.first <= position <= gap.last or glued(t, route, position)):
            before = stops[route, position]
            after = stops[route, gap.last + 1 if position == gap.first - 1 else position + 1]
            forwards = detour(t, before, head, tail, after)
            backwards = detour(t, before, tail, head, after)
            if min(forwards, backwards) < least:
                least = min(forwards, backwards)
                side.after = position
                side.backwards = backwards < forwards
    return change + least


@inline
def is_tabu(t: Tours, work: Tabu, iteration: int) -> bool:
    """Whether the move being tried takes a customer to a route from which it is barred."""
    for index in range(2):
        side, into = work.sides[index], work.sides[1 - index].route
        for position in range(side.first, side.last + 1):
            if work.barred[t.stops[side.route, position], into] > iteration:
                return True
    return False


@step
def _rebuilt(t: Tours, row: int, side: Any, other: Any) -> int:
    """Write a side's route after the move to a scratch row, and return its number of stops."""
    gap = other if side.route == other.route else side
    start, end = (other.last, other.first) if side.backwards else (other.first, other.last)
    source = t.stops[other.route]
    start = start if other.last >= 0 else -1
    return splice(t, row, side.route, (gap.first, gap.last), side.after, source, start, end)


@step
def exact_change(t: Tours, work: Tabu) -> float:
    """The change in penalised cost by the move being tried, found by driving the new routes."""
    state = work.state[0]
    one = work.sides[0]
    two = work.sides[1]
    changed_routes = 1 if one.route == two.route else 2
    change = 0.0
    for row in range(changed_routes):
        side = one if row else two
        other = two if row else one
        length, load, warp = drive(t, row, _rebuilt(t, row, side, other))
        old = t.tours[side.route]
        change += route_cost(t, state, length, load, warp)
        change -= route_cost(t, state, old.length, old.load, old.warp)
    return change


@step
def apply_move(t: Tours, work: Tabu, iteration: int) -> None:
    """Make the best move, and bar the customers that change routes from going back."""
    one, two, tenure = work.sides[2], work.sides[3], work.state[0].tenure
    count = _rebuilt(t, 0, two, one)
    if one.route != two.route:
        for side in (one, two):
            until = iteration + 1 + (tenure + below(work.rng, 2 * tenure + 1)) // 2
            for position in range(side.first, side.last + 1):
                work.barred[t.stops[side.route, position], side.route] = until
        install(t, 1, _rebuilt(t, 1, one, two), one.route)
    install(t, 0, count, two.route)
