"""Section 4: tail swaps and relocations between two routes, each followed by the US step."""

import math

from irpkit.core.geometry import Array
from irpkit.core.jit import kernel, step
from irpkit.problems.minmax.paper.us import (
    ROUTE,
    Tools,
    cycle_cost,
    improve,
    serve,
)


@kernel
def polish(t: Tools, size: int, variant: int) -> tuple[float, bool]:
    """Improve ROUTE. Returns its cost, and whether a station runs dry."""
    cost, time, late = improve(t, size, variant), 0.0, 0.0
    for position in range(1, size):
        time, late = serve(t, t.rows[ROUTE, position - 1], t.rows[ROUTE, position], time, late)
    return cost, late > 1e-9


@kernel
def scan(
    t: Tools, omega: Array, other: Array, cut: int, variant: int, least: float
) -> tuple[float, int, bool]:
    """The best tail swap at `cut`, or move of the station after it, by the longer of the two routes.

    Returns that cost if it beats `least`, the place in the other route, and whether it is a swap.
    """
    where, swap = 0, False
    for place in range(len(other) + 1):
        if (cut, place) != (0, 0) and (cut, place) != (len(omega), len(other)):
            sizes = cut - place + len(other), place - cut + len(omega)
            cost = 0.0
            for turn in range(
                2
            ):  # the one with more stations first, as it will likely rule the swap out
                mine = (turn == 0) == (sizes[0] >= sizes[1])
                size = (
                    _join(t, omega, cut, other, place)
                    if mine
                    else _join(t, other, place, omega, cut)
                )
                cost = max(cost, improve(t, size, variant))
                if cost >= least:
                    break
            if cost < least:
                least, where, swap = cost, place, True
    if cut < len(omega):
        cheapest, chosen = math.inf, 0
        for place in range(len(other) + 1):
            cost = cycle_cost(t, ROUTE, _insert(t, other, place, omega[cut]), 1)
            if cost < cheapest:
                cheapest, chosen = cost, place
        cost = improve(t, _insert(t, other, chosen, omega[cut]), variant)
        if cost < least:
            cost = max(cost, improve(t, _join(t, omega, cut, omega, cut + 1), variant))
        if cost < least:
            least, where, swap = cost, chosen, False
    return least, where, swap


@step
def _join(t: Tools, head: Array, end: int, tail: Array, start: int) -> int:
    t.rows[ROUTE, 0] = 0
    for position in range(end):
        t.rows[ROUTE, 1 + position] = head[position]
    for position in range(start, len(tail)):
        t.rows[ROUTE, 1 + end + position - start] = tail[position]
    return 1 + end + len(tail) - start


@step
def _insert(t: Tools, route: Array, place: int, station: int) -> int:
    t.rows[ROUTE, 0], t.rows[ROUTE, 1 + place] = 0, station
    for position in range(len(route)):
        t.rows[ROUTE, 1 + position + (position >= place)] = route[position]
    return len(route) + 2
