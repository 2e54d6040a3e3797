"""The second half of an iteration: insert what is owed into the drafts, and split it where that pays."""

import math

from irpkit.core.jit import inline, step
from irpkit.heuristics.chance import shuffle, uniform
from irpkit.heuristics.ruin import sort_by
from irpkit.problems.irpsd.arrays import DEPOT, TINY, Data, add_drop, best_drop, tour_load
from irpkit.problems.irpsd.work import Work

# One draw chooses the order of the customers. At or above both limits, it is random.
FARTHEST_FIRST_BELOW = 0.3
LARGEST_FIRST_BELOW = 0.6
FALLING = -1.0  # the direction of `sort_by`

TOKENS_FIRST_CHANCE = 0.4  # that empty drafts are offered a token drop before anything else is inserted
EMPTY_DRAFT_TOKEN_CHANCE = 0.75  # that each of them then takes it
TOKEN_CHANCE = 0.9  # that a draft bids for a token drop where that is cheaper than for all that fits
EAGER_CHANCE = 0.5  # that an empty draft competes with the others as if it were free
LAST_RESORT = 1e9  # otherwise it has this cost, and is used only when no other has room


@step
def recreate(data: Data, work: Work, side: int, start: int, end: int) -> bool:
    """Deliver all that a side owes with the drafts from `start` to `end`. Returns whether it fits.

    Either way, the side owes nothing afterwards.
    """
    count = work.waiting_count[side]
    order_waiting(data, work, side)
    if count > 1 and uniform(work.rng) < TOKENS_FIRST_CHANCE:
        add_token_drops(data, work, side, start, end)
    eager = uniform(work.rng) < EAGER_CHANCE
    fits = True
    for index in range(count):
        customer = work.waiting[side, index]
        owed = work.owed[side, customer]
        while fits and owed > TINY:
            delivered = deliver(data, work, customer, owed, start, end, eager)
            fits = delivered > 0
            owed -= delivered
        work.owed[side, customer] = 0.0
    work.waiting_count[side] = 0
    return fits


@inline
def order_waiting(data: Data, work: Work, side: int) -> None:
    """Put a side's customers in the order in which they will be served. Ties fall at random."""
    waiting = work.waiting[side]
    count = work.waiting_count[side]
    shuffle(work.rng, waiting, count)
    rule = uniform(work.rng)
    if rule < FARTHEST_FIRST_BELOW:
        sort_by(data.distance[DEPOT], waiting, count, FALLING)
    elif rule < LARGEST_FIRST_BELOW:
        sort_by(work.owed[side], waiting, count, FALLING)


@inline
def add_token_drops(data: Data, work: Work, side: int, start: int, end: int) -> None:
    """Give most empty drafts a token drop, at the waiting customer with the cheapest return.

    Greedy insertion would often fill a tour first, and leave no room for one.
    """
    customer = work.waiting[side, 0]
    for index in range(1, work.waiting_count[side]):
        candidate = work.waiting[side, index]
        if data.back[candidate] < data.back[customer]:
            customer = candidate
    for draft in range(start, end):
        if work.drafts.sizes[draft] > 0:
            continue
        rest = work.owed[side, customer] - data.min_drop
        rest_is_deliverable = rest >= data.min_drop or rest == 0
        if rest_is_deliverable and uniform(work.rng) < EMPTY_DRAFT_TOKEN_CHANCE:
            add_drop(work.drafts, draft, 0, customer, data.min_drop)
            work.owed[side, customer] = rest


@inline
def deliver(data: Data, work: Work, customer: int, owed: float, start: int, end: int, eager: bool) -> float:
    """Make one drop, on the draft where a unit costs least. Returns its quantity, or 0 if none has room."""
    state = work.state[0]
    drafts = work.drafts
    best_unit_cost = math.inf
    best_draft = 0
    best_position = 0
    best_quantity = 0.0
    for draft in range(start, end):
        room = data.capacity - tour_load(drafts, draft)
        quantity = owed
        if owed > room + TINY:  # a split must leave enough for another stop
            quantity = min(room, owed - data.min_drop)
        if quantity < data.min_drop - TINY or drafts.sizes[draft] == drafts.stops.shape[1]:
            continue
        cost, position, quantity = bid(data, work, draft, customer, quantity, owed, eager)
        unit_cost = (cost + state.noise * state.hot * uniform(work.rng)) / quantity
        if unit_cost < best_unit_cost:
            best_unit_cost = unit_cost
            best_draft = draft
            best_position = position
            best_quantity = quantity
    if best_quantity > 0:
        add_drop(drafts, best_draft, best_position, customer, best_quantity)
    return best_quantity


@inline
def bid(
    data: Data, work: Work, draft: int, customer: int, quantity: float, owed: float, eager: bool
) -> tuple[float, int, float]:
    """The cost, position and quantity of a draft's drop: all of `quantity`, or else a token drop.

    The cost leaves out shipping on the direct road. Every unit pays that, whichever tour brings it.
    """
    drafts = work.drafts
    direct = data.distance[DEPOT, customer]
    cost, position = best_drop(data, drafts, draft, customer, quantity)
    cost -= quantity * direct
    size = drafts.sizes[draft]
    if size == 0:
        cost = 0.0 if eager else LAST_RESORT
    elif owed >= 2 * data.min_drop and data.back[customer] < data.back[drafts.stops[draft, size - 1]]:
        # A token drop would leave enough for another stop, and would shorten the return.
        token_cost, token_position = best_drop(data, drafts, draft, customer, data.min_drop)
        token_cost -= data.min_drop * direct
        if token_cost < min(0.0, cost) and uniform(work.rng) < TOKEN_CHANCE:
            return token_cost, token_position, data.min_drop
    return cost, position, quantity
