"""The classic removal operators (Ropke and Pisinger, Transportation Science, 2006).

They look only at the neighbour lists, so that they take the same time on an instance of any size.
"""

from typing import Any

from irpkit.core.distances import Array
from irpkit.core.jit import inline, step
from irpkit.heuristics.arcs import arc
from irpkit.heuristics.chance import below, uniform
from irpkit.heuristics.insertion import Search
from irpkit.heuristics.routes import NOWHERE, Routes, read_route, remove
from irpkit.heuristics.ruin import sort_by
from irpkit.heuristics.selection import (
    LOCAL,
    ORIGINAL,
    PICKED,
    PICKS,
    RANDOM,
    RELATED,
    ROUTE,
    WORST,
    Wheel,
    ask,
)

WORST_BIAS, RELATED_BIAS = 3, 6  # their p: the rank that is drawn is a uniform number to this power


@step
def remove_picked(plan: Routes, work: Search, wheel: Wheel, operator: Any, centre: int) -> None:
    """Let an operator write customers to the first row of the scratch space, and remove each once."""
    picks, links, customers = work.scratch[0], wheel.links, plan.counts[0].customers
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
        state = wheel.state[0]
        count = ask(state, work.rng, operator.address, state.plan, links[ORIGINAL, centre])
        for index in range(count):
            picks[index], links[PICKED, links[PICKS, index]] = links[LOCAL, links[PICKS, index]], 0
    for index in range(count):
        if plan.nodes[picks[index]].route != NOWHERE:
            remove(plan, picks[index])


@step
def pick_worst(plan: Routes, work: Search, centre: int, wanted: int) -> int:
    """Of the centre and its neighbours, mostly those whose removal shortens their route most."""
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
    """Shaw's (1998) removal: again and again, a near neighbour of one of those picked so far."""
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
    return int(uniform(rng) ** float(bias) * count)


@inline
def _among(picks: Array, count: int, customer: int) -> bool:
    found = False
    for index in range(count):
        found |= picks[index] == customer
    return found
