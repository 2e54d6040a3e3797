"""Recreate: the waiting customers go back one by one, in their order or as an insertion operator chooses.

Where a matrix has shortcuts, an insertion can lower the cost, and two customers may be cheap only together.
Some iterations then *gamble*: they put about one customer in a random position, and never give up early.
"""

from typing import Any

from irpkit.core.jit import inline
from irpkit.heuristics.chance import below, uniform
from irpkit.heuristics.insertion import (
    Search,
    best_insertion,
    random_position,
    retime,
    retime_around,
    route_cost,
)
from irpkit.heuristics.regret import Offers, choose_next
from irpkit.heuristics.routes import Routes, insert
from irpkit.heuristics.selection import Wheel, spin_insertion

MOST_SCANNED = 2000  # customers, up to which the first plan tries every position
GAMBLE = 0.25  # the share of iterations that gamble, where there are shortcuts


@inline
def recreate(
    plan: Routes, rules: Any, work: Search, wheel: Wheel, offers: Offers, limit: float, first: bool
) -> bool:
    """Insert the waiting customers. Returns False as soon as the cost has risen by more than `limit`.

    `first` tells that this builds the first plan, which takes the customers in their order.
    """
    change, everywhere = 0.0, first and plan.counts[0].customers <= MOST_SCANNED
    gambles = work.state[0].shortcuts and not first and uniform(work.rng) < GAMBLE
    chooses = not first and spin_insertion(wheel, work.rng)
    for index in range(plan.counts[0].touched):
        route = plan.touched[index]
        retime(rules, plan, route)
        change += route_cost(rules, plan.routes[route])
        change -= route_cost(rules, plan.saved_routes[route])
    if chooses:  # called from two places, it is not copied into this loop, which it would slow down
        choose_next(plan, rules, work, wheel, offers, 0, False)
    for index in range(plan.counts[0].removed):
        customer = plan.removed[index]
        if gambles and below(work.rng, plan.counts[0].removed) == 0:
            after = random_position(plan, rules, work, customer)
        else:
            cost, after = best_insertion(plan, rules, work, customer, everywhere)
            if change + cost > limit and not gambles:
                return False
        route = plan.nodes[after].route
        change -= route_cost(rules, plan.routes[route])
        insert(plan, customer, after)
        retime_around(rules, plan, customer)
        change += route_cost(rules, plan.routes[route])
        if chooses:
            choose_next(plan, rules, work, wheel, offers, index + 1, plan.routes[route].size == 1)
    return change <= limit
