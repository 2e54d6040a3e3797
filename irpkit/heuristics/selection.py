"""Which operators an iteration uses, whether its plan is accepted, and the count of both.

The removal and the insertion operator are each drawn by a roulette wheel, and both earn the iteration's
score. Adaptive weights follow Ropke and Pisinger (Transportation Science, 2006), with their scores and
their segment of 100 iterations.
"""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.callbacks import call, now
from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, signed, step
from irpkit.core.model import SLACK
from irpkit.heuristics.chance import below, mixed, uniform
from irpkit.heuristics.insertion import route_cost
from irpkit.heuristics.routes import Routes

REMOVALS = ("rewire", "strings", "random", "worst", "related", "route")
REWIRE, STRINGS, RANDOM, WORST, RELATED, ROUTE = range(len(REMOVALS))
INSERTIONS = ("ordered", "greedy", "regret-2", "regret-3", "regret-4")  # an index is how many routes count
ORDERED = 0
ACCEPTANCES = ("annealing", "record-to-record", "threshold", "better-only")
ANNEALING, RECORD, THRESHOLD, BETTER = range(len(ACCEPTANCES))
USERS = -1  # stands for a user's own operator or rule
SEGMENT = 100  # iterations between two changes of the weights
FOR_BEST, FOR_BETTER, FOR_WORSE = 33.0, 9.0, 13.0  # scores for a plan that was not visited before
UNLIMITED = 1e300  # a threshold that lets every plan reach a user's rule; infinity marks the first plan

COUNTS = fields("calls nanoseconds accepted improved best", "i8")  # as in `Result.operators`
OPERATOR = [
    ("kind", "i8"),  # index of REMOVALS or of INSERTIONS, or USERS
    ("address", "i8"),  # of a user's function
    ("weight", "f8"),  # in proportion to which the operator is drawn
    ("score", "f8"),  # earned in this segment
    ("uses", "f8"),  # its iterations in this segment
    *COUNTS,
]
WHEEL = [
    ("rule", "i8"),  # index of ACCEPTANCES, or USERS
    ("address", "i8"),  # of a user's rule
    ("move", "i8"),  # the address of the data that a user's rule is given
    ("plan", "i8"),  # the address of the data that users' removal operators are given
    ("waiting", "i8"),  # and of those for their insertion operators
    ("reaction", "f8"),  # how far a weight moves towards its mean score; 0 if weights are fixed
    ("chosen", "i8"),  # this iteration's removal operator
    ("insertions", "i8"),  # how many of the operators, at their end, insert; 0 unless the user listed any
    ("inserter", "i8"),  # this iteration's one, if there are any
    ("pricings", "i8"),  # counts the customers for whom the routes' offers were collected
    ("reward", "f8"),  # the iteration's score, unless the plan turns out to be the best
    ("clock", "i8"),  # nanoseconds, when this iteration began
    ("hash", "u8"),  # of the current plan's arcs
    ("failed", "i8"),  # the address of a user's function that has raised an exception
    ("argument", "i8"),  # of the last call of a user's function
    ("seed", "i8"),  # of that call's random numbers
    *fields("candidate current best temperature progress"),  # for the rule; see `plugins.Move`
]
# The rows of `Wheel.links`. Users number customers as the instance does, and a zone or region has its own
# numbers: ORIGINAL leads from those to the instance's, and LOCAL back. PICKS is what a removal operator
# returned, and PICKED marks those. For an insertion operator, PICKS lists the waiting customers.
ON_ROUTE, SUCCESSOR, PREDECESSOR, ORIGINAL, LOCAL, PICKS, PICKED = range(ROWS := 7)


class Wheel(NamedTuple):
    operators: Any  # an OPERATOR record for each
    state: Any  # one WHEEL record
    links: Array  # the plan as users' operators see it; without columns if there are none
    visited: Array  # the hashes of accepted plans, of which a new one may displace an old one


@inline
def spin(wheel: Wheel, rng: Array) -> Any:
    """Draw a removal operator."""
    state = wheel.state[0]
    state.chosen = _draw(wheel.operators, rng, 0, len(wheel.operators) - state.insertions)
    return wheel.operators[state.chosen]


@inline
def spin_insertion(wheel: Wheel, rng: Array) -> bool:
    """Draw an insertion operator. Returns whether it chooses customers, and does not take them in order."""
    state = wheel.state[0]
    if state.insertions == 0:
        return False
    state.inserter = len(wheel.operators) - state.insertions
    if state.insertions > 1:
        state.inserter = _draw(wheel.operators, rng, state.inserter, len(wheel.operators))
    return wheel.operators[state.inserter].kind != ORDERED


@inline
def _draw(operators: Any, rng: Array, start: int, end: int) -> int:
    """One of the operators from `start` up to `end`, with chances in proportion to the weights."""
    total = 0.0
    for index in range(start, end):
        total += operators[index].weight
    left = uniform(rng) * total
    chosen = start
    while chosen + 1 < end and left >= operators[chosen].weight:
        left -= operators[chosen].weight
        chosen += 1
    return chosen


@step
def call_user(state: Any, rng: Array, address: int, data: int, argument: int) -> int:
    """Call a user's function. After a failure all answers are 0, and Python repeats that call."""
    if state.failed:
        return 0
    state.argument, state.seed = argument, below(rng, 2**31)
    answer = call(address, data, argument, state.seed)
    state.failed = address if answer < 0 else 0
    return max(0, answer)


@inline
def pick_by_user(wheel: Wheel, rng: Array, operator: Any, centre: int, picks: Array) -> int:
    """Write the customers that a user's operator returns to `picks`, and return how many they are."""
    state, links = wheel.state[0], wheel.links
    count = call_user(state, rng, operator.address, state.plan, links[ORIGINAL, centre])
    for index in range(count):
        picks[index], links[PICKED, links[PICKS, index]] = links[LOCAL, links[PICKS, index]], 0
    return count


@step
def update_view(nodes: Any, links: Array, node: int) -> None:
    """Bring what users' operators see of a node up to date."""
    here = nodes[node]
    own = links[ORIGINAL, node]
    links[ON_ROUTE, own] = here.route
    links[SUCCESSOR, own], links[PREDECESSOR, own] = links[ORIGINAL, here.next], links[ORIGINAL, here.prev]


@inline
def threshold(plan: Routes, rules: Any, state: Any) -> float:
    """The acceptance threshold, by which the plan's cost may rise, under any rule but annealing."""
    if state.rule == BETTER:
        return 0.0
    if state.rule == THRESHOLD:
        return state.temperature
    if state.rule == RECORD:
        return max(0.0, state.temperature - max(0.0, penalised_cost(plan, rules) - state.best))
    return UNLIMITED


@step
def penalised_cost(plan: Routes, rules: Any) -> float:
    """The whole plan's cost, with the penalties on its violations."""
    cost = 0.0
    for index in range(len(plan.routes)):
        cost += route_cost(rules, plan.routes[index])
    return cost


@step
def approve(plan: Routes, rules: Any, wheel: Wheel, rng: Array, iteration: int) -> bool:
    """Whether to accept a plan that is within the threshold: a user's rule may refuse. Count it if so."""
    state = wheel.state[0]
    change = 0.0
    for index in range(plan.counts[0].touched):
        route = plan.touched[index]
        change += route_cost(rules, plan.routes[route]) - route_cost(rules, plan.saved_routes[route])
    if state.rule == USERS and iteration and not state.failed:
        state.candidate = penalised_cost(plan, rules)
        state.current = state.candidate - change
        if not call_user(state, rng, state.address, state.move, iteration):
            return False
    if state.failed:
        return False
    has_view = wheel.links.shape[1] > 0
    if has_view:
        for index in range(plan.counts[0].changed):
            update_view(plan.nodes, wheel.links, plan.changed[index])
    is_new = state.reaction > 0 and first_visit(plan, wheel)
    if iteration and abs(change) > SLACK:  # many iterations only rebuild the same plan
        wheel.operators[state.chosen].accepted += 1
        wheel.operators[state.chosen].improved += change < 0
        if state.insertions:
            wheel.operators[state.inserter].accepted += 1
            wheel.operators[state.inserter].improved += change < 0
        state.reward = is_new * (FOR_BETTER if change < 0 else FOR_WORSE)
    return True


@inline
def first_visit(plan: Routes, wheel: Wheel) -> bool:
    """Whether the changed plan was not accepted before."""
    state = wheel.state[0]
    for index in range(plan.counts[0].changed):
        node = plan.changed[index]
        state.hash ^= mixed(np.uint64((node << 32) + plan.nodes[node].next))
        state.hash ^= mixed(np.uint64((node << 32) + plan.saved_nodes[node].next))
    slot = signed(state.hash % np.uint64(len(wheel.visited)))
    is_new, wheel.visited[slot] = wheel.visited[slot] != state.hash, state.hash
    return is_new


@step
def credit_operator(wheel: Wheel, iteration: int, new_best: bool) -> None:
    """End an iteration: credit its operators, and at the end of a segment adapt the weights."""
    state = wheel.state[0]
    began = state.clock
    state.clock = now()
    if iteration == 0:
        return
    score = FOR_BEST if new_best else state.reward
    state.reward = 0.0
    _credit(wheel.operators[state.chosen], state.clock - began, score, new_best)
    if state.insertions:
        _credit(wheel.operators[state.inserter], state.clock - began, score, new_best)
    if state.reaction and iteration % SEGMENT == 0:
        _adapt_weights(wheel, state.reaction)


@inline
def _adapt_weights(wheel: Wheel, reaction: float) -> None:
    """Move the weight of each operator that the segment used towards its mean score, and begin anew."""
    for index in range(len(wheel.operators)):
        each = wheel.operators[index]
        if each.uses:
            each.weight = max(1e-9, each.weight + reaction * (each.score / each.uses - each.weight))
        each.score = 0.0
        each.uses = 0.0


@inline
def _credit(operator: Any, nanoseconds: int, score: float, new_best: bool) -> None:
    """Count an iteration that an operator took part in."""
    operator.calls += 1
    operator.uses += 1
    operator.best += new_best
    operator.nanoseconds += nanoseconds
    operator.score += score
