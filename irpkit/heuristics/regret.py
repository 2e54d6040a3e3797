"""Insertion operators, which choose the waiting customer that goes back next: greedy, regret or a user's.

They follow Ropke and Pisinger (Transportation Science, 2006). A route's *offer* for a customer is the least
that the penalised cost would rise by if the customer went there. Only the routes near a customer make
offers, which keeps an iteration short on a large instance. The chosen customer is then inserted as any
other is; see `insertion`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import hook, inline, signed, step
from irpkit.heuristics.insertion import Search, assignment_cost, insertion_cost, is_considered
from irpkit.heuristics.routes import NOWHERE, Routes
from irpkit.heuristics.selection import ORIGINAL, PICKS, USERS, Wheel, call_user, update_view

KEPT = 4  # offers for each customer, which is what the deepest regret needs
LAST = KEPT - 1
PRICED = [("look", "i8")]  # of a route: `pricings` of the wheel when it last made an offer


class Offers(NamedTuple):
    """The best offers for the customers that still wait, with a row for each, in their order."""

    costs: Array  # rising along a row; infinite where fewer routes have made an offer
    routes: Array  # whose offers they are, or NOWHERE
    looks: Any  # a record for each route, with at least the field of PRICED


@hook
def route_offer(
    offers: Any, plan: Routes, rules: Any, work: Search, customer: int, index: int, cutoff: float
) -> Any:
    """A route's offer for a customer. One that is not below `cutoff` may be given as infinite."""


@route_offer.of(Offers)
def _route_offer(
    offers: Offers, plan: Routes, rules: Any, work: Search, customer: int, index: int, cutoff: float
) -> float:
    """Try every position on the route."""
    node = plan.nodes[customer]
    route = plan.routes[index]
    base = assignment_cost(rules, route, node)
    if base >= cutoff:
        return math.inf
    least = cutoff
    after = plan.counts[0].customers + index
    for _ in range(route.size + 1):
        cost = insertion_cost(plan, rules, route, node, after, base, least)
        if cost < least and is_considered(plan, work, customer, after):
            least = cost
        after = signed(plan.nodes[after].next)
    return least if least < cutoff else math.inf


@step
def choose_next(
    plan: Routes, rules: Any, work: Search, wheel: Wheel, offers: Any, done: int, new_vehicle: bool
) -> None:
    """Let this iteration's operator move a customer to `plan.removed[done]`. The rest keep their order.

    `done` customers have had their turn. `new_vehicle` tells that the last of them has taken a vehicle that
    was free, which changes what other routes than its own can offer.
    """
    state = work.state[0]
    waiting = plan.counts[0].removed - done
    if waiting < 2 or wheel.state[0].failed:
        return
    # Offers overlook no position. The search's random numbers stay as they are, so that two operators
    # which make the same choices give the same plans.
    blink = state.blink
    drawn = work.rng[0]
    state.blink = 0.0
    for row in range(waiting):
        customer = plan.removed[done + row]
        is_known = done > 0 and not new_vehicle
        if is_known:
            changed = signed(plan.nodes[plan.removed[done - 1]].route)
            is_known = changed == NOWHERE or _revise(plan, rules, work, offers, row, customer, changed)
        if not is_known:
            _collect(plan, rules, work, wheel.state[0], offers, row, customer)
    operator = wheel.operators[wheel.state[0].inserter]
    if operator.kind == USERS:
        work.rng[0] = drawn + np.uint64(done)
        chosen = _ask_user(plan, wheel, work.rng, operator.address, done)
    else:
        chosen = _most_regretted(offers.costs, waiting, operator.kind)
    state.blink = blink
    work.rng[0] = drawn
    if not wheel.state[0].failed:
        _bring_forward(plan, offers, done, chosen)


@inline
def _collect(
    plan: Routes, rules: Any, work: Search, choice: Any, offers: Any, row: int, customer: int
) -> None:
    """Fill a row from the neighbours' routes, the changed routes, and an empty route of each depot."""
    for column in range(KEPT):
        offers.costs[row, column] = math.inf
        offers.routes[row, column] = NOWHERE
    choice.pricings += 1
    neighbours = work.neighbours.shape[1]
    in_use = neighbours + plan.counts[0].touched
    for source in range(in_use + work.depots.shape[1]):
        if source < neighbours:
            route = signed(plan.nodes[work.neighbours[customer, source]].route)
        elif source < in_use:
            route = plan.touched[source - neighbours]
            if plan.routes[route].size == 0:
                continue
        else:
            route = _empty_route(plan, rules, work, work.depots[customer, source - in_use])
        if route != NOWHERE and offers.looks[route].look != choice.pricings:
            offers.looks[route].look = choice.pricings
            cost = route_offer(offers, plan, rules, work, customer, route, offers.costs[row, LAST])
            _enter(offers, row, route, cost)


@inline
def _empty_route(plan: Routes, rules: Any, work: Search, depot: int) -> int:
    """An empty route of the depot, or NOWHERE. Unlike `free_vehicle`, it leaves no trace in the search."""
    if work.spare[depot] >= 0 and plan.routes[work.spare[depot]].size == 0:
        return work.spare[depot]
    for route in range(rules.fleets[depot], rules.fleets[depot + 1]):
        if plan.routes[route].size == 0:
            return route
    return NOWHERE


@inline
def _revise(
    plan: Routes, rules: Any, work: Search, offers: Any, row: int, customer: int, route: int
) -> bool:
    """Renew a changed route's offer. False if it has dropped out of the row, which then lacks the next."""
    last = offers.costs[row, LAST]
    was_listed = False
    for column in range(KEPT):
        was_listed |= offers.routes[row, column] == route
        if was_listed:
            offers.costs[row, column] = offers.costs[row, column + 1] if column < LAST else math.inf
            offers.routes[row, column] = offers.routes[row, column + 1] if column < LAST else NOWHERE
    cost = route_offer(offers, plan, rules, work, customer, route, offers.costs[row, LAST])
    _enter(offers, row, route, cost)
    return offers.costs[row, LAST] <= last


@step
def _enter(offers: Any, row: int, route: int, cost: float) -> None:
    """Put an offer in its place in a row, if it is among the best."""
    if cost >= offers.costs[row, LAST]:
        return
    column = LAST
    while column > 0 and cost < offers.costs[row, column - 1]:
        offers.costs[row, column] = offers.costs[row, column - 1]
        offers.routes[row, column] = offers.routes[row, column - 1]
        column -= 1
    offers.costs[row, column] = cost
    offers.routes[row, column] = route


@inline
def _most_regretted(costs: Array, waiting: int, depth: int) -> int:
    """The row whose first `depth` offers exceed its best by most, in sum. Ties go to the cheapest.

    Before that, it counts who has the fewest offers. With a depth of 1 there is no regret: that is greedy.
    """
    chosen = 0
    fewest = depth + 1
    most = 0.0
    for row in range(waiting):
        offered = 0
        regret = 0.0
        while offered < depth and costs[row, offered] < math.inf:
            regret += costs[row, offered] - costs[row, 0]
            offered += 1
        is_greater = regret > most or (regret == most and costs[row, 0] < costs[chosen, 0])
        if offered < fewest or (offered == fewest and is_greater):
            chosen = row
            fewest = offered
            most = regret
    return chosen


@inline
def _ask_user(plan: Routes, wheel: Wheel, rng: Array, address: int, done: int) -> int:
    """The row that a user's operator chooses. It sees the plan as it is, half rebuilt.

    Afterwards the view is of the last committed plan again, unless Python has to repeat a failed call.
    """
    counts = plan.counts[0]
    choice = wheel.state[0]
    for row in range(counts.removed - done):
        wheel.links[PICKS, row] = wheel.links[ORIGINAL, plan.removed[done + row]]
    for index in range(counts.changed):
        update_view(plan.nodes, wheel.links, plan.changed[index])
    chosen = call_user(choice, rng, address, choice.waiting, counts.removed - done)
    if not choice.failed:
        for index in range(counts.changed):
            update_view(plan.saved_nodes, wheel.links, plan.changed[index])
    return chosen


@inline
def _bring_forward(plan: Routes, offers: Any, done: int, chosen: int) -> None:
    """Give the customer of this row the next turn, and close the gap that its row leaves."""
    customer = plan.removed[done + chosen]
    for index in range(done + chosen, done, -1):
        plan.removed[index] = plan.removed[index - 1]
    plan.removed[done] = customer
    for row in range(chosen, plan.counts[0].removed - done - 1):
        for column in range(KEPT):
            offers.costs[row, column] = offers.costs[row + 1, column]
            offers.routes[row, column] = offers.routes[row + 1, column]
