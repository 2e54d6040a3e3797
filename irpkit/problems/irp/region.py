"""The part of a large plan that the search works on for a while: some near customers, and their routes.

All other customers keep their periods and quantities. That confines the minimum-cost flow to a few routes,
so an iteration takes about as long on an instance of any size. A small instance is one region.
"""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import step

EMPTY = 2  # unused vehicles that a region gets in each period


class Region(NamedTuple):
    customers: Array  # those in the region; entry 0 counts them
    inside: Array  # by place, whether it is one of them
    routes: Array  # by period, the routes that they may use
    counts: Array  # by period, how many those are


def whole_region(places: int, periods: int, fleet: int) -> Region:
    routes = np.arange(-fleet, periods * fleet).reshape(-1, fleet)
    customers = np.array([places - 1, *range(1, places)])
    return Region(customers, np.arange(places) > 0, routes, np.full(periods + 1, fleet))


@step
def move_region(plan: Any, near: Array, centre: int, size: int, marks: Array) -> None:
    """Grow a region of `size` customers from `centre`, breadth first along the neighbour lists.

    In each period it gets its customers' routes, the lightest route, and a few empty ones. `marks` is
    scratch.
    """
    region, count, fleet = plan.region, 1, plan.region.routes.shape[1]
    for index in range(1, region.customers[0] + 1):
        region.inside[region.customers[index]] = False
    region.customers[1], region.inside[centre], index = centre, True, 1
    while index <= count < size:
        for other in near[region.customers[index]]:
            if count < size and not region.inside[other]:
                count += 1
                region.customers[count], region.inside[other] = other, True
        index += 1
    region.customers[0] = count
    for period in range(1, len(region.counts)):
        for index in range(1, count + 1):
            marks[plan.visits[region.customers[index], period].route] = -1
        listed, empty, lightest = 0, 0, (period - 1) * fleet
        for route in range(lightest, lightest + fleet):
            lightest = route if plan.nodes[route].load < plan.nodes[lightest].load else lightest
        for route in range((period - 1) * fleet, period * fleet):
            spare = plan.nodes[route].size == 0 and empty < EMPTY
            if marks[route] < 0 or spare or route == lightest:
                region.routes[period, listed], listed, empty = route, listed + 1, empty + spare
            marks[route] = 0
        region.counts[period] = listed
