"""Ruin and recreate under simulated annealing, for any problem whose cost is a sum over routes.

This large neighbourhood search is SISR (Christiaens and Vanden Berghe, 2020). An iteration removes a few
strings of neighbouring customers, inserts them again (see `recreating`), and rolls the plan back if its
cost has risen by more than the acceptance threshold. `selection` offers other operators and acceptance
rules. Each problem has its own loop around these steps, in its module `anneal`.
"""

import math
from typing import Any

import numpy as np

from irpkit.core.callbacks import now
from irpkit.core.distances import Array, Distances
from irpkit.core.jit import fields, inline, step
from irpkit.core.run import Slice
from irpkit.heuristics.chance import below, random_state
from irpkit.heuristics.insertion import Search, retime
from irpkit.heuristics.neighbours import near_arcs, rank_by_windows
from irpkit.heuristics.removals import remove_picked, rewire
from irpkit.heuristics.routes import Routes, undo
from irpkit.heuristics.ruin import acceptance_threshold, cooled, order_removed, remove_strings
from irpkit.heuristics.selection import ANNEALING, REWIRE, STRINGS, Wheel, spin, threshold, update_view
from irpkit.heuristics.shortcuts import has_shortcuts

CLOSED_ABOVE = 2000  # an arc of this many short arcs stands for a closed road
WANDER_ABOVE = 1500  # customers; then ruins stay in one area for a while, which keeps it in the cache

# The scalars of a search, to which a problem may add its own. First come the parameters of these names.
SEARCH = [
    *fields("removed longest_string blink start_temperature end_temperature locality neighbours"),
    ("scale", "f8"),  # the unit of temperature
    ("usual_arc", "f8"),  # the plan's mean arc between two customers
    ("closed_arc", "f8"),  # the length above which an arc is a closed road
    ("string_limit", "f8"),  # `longest_string`, or the mean size of a route if that is less
    ("centre", "f8"),  # the customer around which the last ruin took place
    ("elsewhere", "?"),  # whether a customer may not go back to where it was
    ("shortcuts", "?"),  # whether a further stop can make a route notably shorter
]


def new_search(
    plan: Routes, rules: Any, state: Any, seed: int, orders: list[Array], distances: Distances
) -> Search:
    """Set up the search of an empty plan. `state` is a table of one record with the fields of SEARCH.

    `orders` are sort keys for reinsertion, besides chance and distance. The first plan uses the first.
    """
    count, depots = len(plan.removed), np.arange(len(rules.fleets) - 1)
    places, (neighbours, spans) = len(depots) + np.arange(count), near_arcs(distances, len(depots), count)
    # With few customers, too few positions would be overlooked for every plan to be within reach.
    state["blink"] = np.maximum(state["blink"], np.minimum(0.3, state["blink"] * 100 / count))
    round_trips = distances.block(places, depots) + distances.block(depots, places).T
    far = round_trips.min(axis=1)
    near = spans[:, :10] if count > 1 else far
    state["closed_arc"] = CLOSED_ABOVE * np.quantile(near[near > 0], 0.25) if near.any() else math.inf
    state["shortcuts"] = has_shortcuts(distances.matrix)
    if rules.windows:
        rank_by_windows(neighbours, spans, plan.nodes[:count])
    plan.removed[:] = np.lexsort((-far, orders[0]))
    keys = np.array([*orders, *3 * [np.zeros(count)], -far, -far, far])
    by_distance = np.ascontiguousarray(np.argsort(round_trips, kind="stable"))
    return search_of(plan, rules, state, seed, (neighbours, spans, by_distance, keys))


def search_of(plan: Routes, rules: Any, state: Any, seed: int, lists: tuple[Array, ...]) -> Search:
    """`lists` are the fields `neighbours`, `spans`, `depots` and `keys`."""
    neighbours, spans, depots, keys = lists
    in_use, spare = rules.fleets[:-1].copy(), np.full(len(rules.fleets) - 1, -1)
    scratch, best = np.zeros((3, len(plan.removed)), np.int64), np.arange(len(plan.nodes), dtype=np.uint32)
    return Search(state, random_state(seed), neighbours, spans, depots, keys, in_use, spare, scratch, best)


@inline
def ruin(
    plan: Routes,
    rules: Any,
    work: Search,
    wheel: Wheel,
    part: Slice,
    iteration: int,
    centre: int,
    best: float,
) -> float:
    """Remove customers around `centre`, or a random one if that is -1. Returns the acceptance threshold.

    `best` is the incumbent's penalised cost. Iteration 0 only inserts the customers that are on no route
    yet, so it removes nothing, and its threshold is infinite.
    """
    state, rng = work.state[0], work.rng
    if iteration == part.start:
        begin_slice(plan, wheel)
    if iteration == 0:
        return math.inf
    if iteration % 1000 == 1:
        measure_scale(plan, state)
    limit = acceptance_limit(plan, rules, work, wheel, part, iteration, best)
    if centre < 0:
        centre = next_centre(plan, work, iteration)
    state.centre, operator = centre, spin(wheel, rng)
    if operator.kind == REWIRE:
        rewire(plan, rules, work, centre)
    elif operator.kind == STRINGS:
        remove_strings(plan, rng, work.neighbours, centre, state.removed, state.string_limit)
    else:
        remove_picked(plan, work, wheel, operator, centre)
    order_removed(plan, rng, work.keys)
    return limit


@inline
def begin_slice(plan: Routes, wheel: Wheel) -> None:
    """Start the operators' clock, and show them the plan, which Python may have changed."""
    wheel.state[0].clock = now()
    if wheel.links.shape[1]:
        for node in range(len(plan.nodes)):
            update_view(plan.nodes, wheel.links, node)


@inline
def acceptance_limit(
    plan: Routes, rules: Any, work: Search, wheel: Wheel, part: Slice, iteration: int, best: float
) -> float:
    """By how much this iteration may raise the penalised cost, under the run's acceptance rule."""
    state, choice = work.state[0], wheel.state[0]
    hot, cold = state.start_temperature * state.scale, state.end_temperature * state.scale
    limit = acceptance_threshold(work.rng, part, iteration, hot, cold)
    if choice.rule != ANNEALING and not choice.failed:
        choice.progress, choice.best = cooled(part, iteration), best
        choice.temperature = hot * (cold / hot) ** choice.progress
        limit = threshold(plan, rules, choice)
    return limit


@inline
def next_centre(plan: Routes, work: Search, iteration: int) -> int:
    """A random customer to ruin the plan around. In a large plan it is mostly near the last one."""
    centre = below(work.rng, plan.counts[0].customers)
    if plan.counts[0].customers > WANDER_ABOVE and iteration % 64:
        centre = int(work.neighbours[int(work.state[0].centre), below(work.rng, 20)])
    return centre


@inline
def roll_back(plan: Routes, rules: Any) -> None:
    """Go back to the plan of the last `commit`, with its times."""
    touched = plan.counts[0].touched
    undo(plan)
    for index in range(touched):
        retime(rules, plan, plan.touched[index])


@step
def measure_scale(plan: Routes, state: Any) -> None:
    """Set the unit of temperature and the longest string from the plan, leaving closed roads out."""
    nodes = plan.nodes
    customers = plan.counts[0].customers
    used = 0
    length = 0.0
    ends = 0.0  # the part of the length that is on arcs from and to the depots
    for route in range(len(plan.routes)):
        anchor = nodes[customers + route]
        used += plan.routes[route].size > 0
        length += plan.routes[route].length
        for edge in (anchor.edge, nodes[anchor.prev].edge):
            if edge <= state.closed_arc:
                ends += edge
    if length > state.closed_arc:  # a shorter plan cannot use a closed road
        for node in range(len(nodes)):
            if nodes[node].edge > state.closed_arc:
                length -= nodes[node].edge
    state.string_limit = min(state.longest_string, customers / used)
    mean = max(length / (customers + used), 1e-12)
    state.usual_arc = max((length - ends) / max(1, customers - used), mean / 100)
    state.scale = mean * (state.usual_arc / mean) ** state.locality


@inline
def adapted_penalty(penalty: float, mostly_feasible: bool) -> float:
    """The next penalty on a violation: lower if enough plans were feasible, and else higher."""
    return min(1e12, max(1e-9, penalty * (0.95 if mostly_feasible else 1.05)))
