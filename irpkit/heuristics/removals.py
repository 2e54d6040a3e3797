"""The removal operators other than SISR's strings: the classic ones, and our `rewire`.

Random, worst and related removal follow Ropke and Pisinger (Transportation Science, 2006), but look only at
the neighbour lists, so that they take the same time on an instance of any size. `rewire` makes the large
changes that insertions alone would hardly ever make.
"""

import math
from typing import Any

from irpkit.core.distances import Array
from irpkit.core.jit import inline, step
from irpkit.heuristics.arcs import arc
from irpkit.heuristics.chance import below, uniform
from irpkit.heuristics.insertion import Search, free_vehicle
from irpkit.heuristics.routes import NOWHERE, Routes, read_route, remove, write_route
from irpkit.heuristics.ruin import remove_string, reverse, sort_by, swap_tails
from irpkit.heuristics.selection import RANDOM, RELATED, ROUTE, WORST, Wheel, pick_by_user

WORST_BIAS, RELATED_BIAS = 3, 6  # Ropke and Pisinger's p; see `_rank`


@step
def remove_picked(plan: Routes, work: Search, wheel: Wheel, operator: Any, centre: int) -> None:
    """Let a classic or a user's operator write customers to `work.scratch[0]`, and remove each once."""
    picks, customers = work.scratch[0], plan.counts[0].customers
    count = min(customers, 1 + int(uniform(work.rng) * (2 * work.state[0].removed - 1)))
    if operator.kind == RANDOM:
        for index in range(count):
            picks[index] = below(work.rng, customers) if index else centre
    elif operator.kind == WORST:
        count = pick_worst(plan, work, centre, count)
    elif operator.kind == RELATED:
        pick_related(work, centre, count)
    elif operator.kind == ROUTE:
        count = read_route(plan, plan.nodes[centre].route, picks)
    else:
        count = pick_by_user(wheel, work.rng, operator, centre, picks)
    for index in range(count):
        if plan.nodes[picks[index]].route != NOWHERE:
            remove(plan, picks[index])


@step
def pick_worst(plan: Routes, work: Search, centre: int, wanted: int) -> int:
    """Pick mostly the longest detours among the centre and its neighbours. Returns how many it picked."""
    picks, savings, size = work.scratch[0], work.scratch[1], work.neighbours.shape[1] + 1
    size = min(size, len(picks))
    for index in range(size):
        picks[index] = work.neighbours[centre, index - 1] if index else centre
        node = plan.nodes[picks[index]]
        before = plan.nodes[node.prev]
        saving = before.edge + node.edge - arc(plan.roads, before, plan.nodes[node.next])
        savings[picks[index]] = int(min(1e15, 1e6 * saving / work.state[0].scale))
    sort_by(savings, picks, size, -1.0)
    for count in range(min(wanted, size)):
        for index in range(count + _rank(work.rng, size - count, WORST_BIAS), count, -1):
            picks[index], picks[index - 1] = picks[index - 1], picks[index]
    return min(wanted, size)


@step
def pick_related(work: Search, centre: int, wanted: int) -> None:
    """Pick, again and again, a near neighbour of one of the customers picked so far (Shaw, 1998)."""
    picks = work.scratch[0]
    picks[0] = centre
    for count in range(1, wanted):
        near = work.neighbours[picks[below(work.rng, count)]]
        skipped, picks[count] = _rank(work.rng, len(near), RELATED_BIAS), centre
        for index in range(len(near)):
            if not _among(picks, count, near[index]):
                picks[count], skipped = near[index], skipped - 1
                if skipped < 0:
                    break


@inline
def _rank(rng: Array, count: int, bias: int) -> int:
    """A random rank below `count`. The greater the bias, the likelier are the first ranks."""
    return int(uniform(rng) ** float(bias) * count)


@inline
def _among(picks: Array, count: int, customer: int) -> bool:
    """Whether the customer is one of the first `count` picks."""
    found = False
    for index in range(count):
        found |= picks[index] == customer
    return found


@step
def rewire(plan: Routes, rules: Any, work: Search, centre: int) -> None:
    """Swap the tails of two routes (2-opt*), split a route or reassign it. Then remove a string of each."""
    rng, nodes, customers = work.rng, plan.nodes, plan.counts[0].customers
    home, other = int(nodes[centre].route), centre
    if customers > 1 and uniform(rng) < 0.75:
        other = int(work.neighbours[centre, below(rng, min(10, customers - 1))])
    if nodes[other].route != home:
        mirrored = not rules.windows and uniform(rng) < 0.5
        swap_tails(plan, work.scratch, centre, other, mirrored)
    else:
        depot = work.depots[centre, below(rng, min(2, work.depots.shape[1]))]
        vehicle = free_vehicle(plan, rules, work, depot)
        if vehicle >= 0 and uniform(rng) < 0.5:
            swap_tails(plan, work.scratch, centre, customers + vehicle, False)
        else:
            reassign(plan, rules, work, home, home if vehicle < 0 else vehicle)
    touched, longest = plan.counts[0].touched, work.state[0].string_limit
    for index in range(touched):
        route = plan.touched[index]
        if plan.routes[route].size > 0:
            anchor = nodes[customers + route]
            end = anchor.prev if uniform(rng) < 0.5 else anchor.next
            at_centre = nodes[centre].route == route and uniform(rng) < 0.5
            remove_string(plan, rng, centre if at_centre else int(end), longest)


@step
def reassign(plan: Routes, rules: Any, work: Search, route: int, vehicle: int) -> None:
    """Hand a route to `vehicle`. Without windows, start it where that vehicle's depot fits in best."""
    stops = work.scratch[0]
    size = read_route(plan, route, stops)
    if not rules.windows:
        start = _best_start(plan, stops, size, plan.nodes[plan.counts[0].customers + vehicle])
        reverse(stops, 0, start)  # three reversals make a rotation
        reverse(stops, start, size)
        reverse(stops, 0, size)
    write_route(plan, route, stops, 0)
    write_route(plan, vehicle, stops, size)


@step
def _best_start(plan: Routes, stops: Array, size: int, depot: Any) -> int:
    """The position in a cycle of stops before which the depot makes the least detour."""
    least = math.inf
    start = 0
    for position in range(size):
        a = plan.nodes[stops[(position + size - 1) % size]]
        b = plan.nodes[stops[position]]
        detour = arc(plan.roads, a, depot) + arc(plan.roads, depot, b) - arc(plan.roads, a, b)
        if detour < least:
            least = detour
            start = position
    return start
