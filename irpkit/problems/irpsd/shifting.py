"""Between ruin and recreate: shift some of what a customer is owed to the adjacent period.

Vehicles are mostly full, so as much of a *partner's* delivery often goes the other way.
"""

import math

from irpkit.core.jit import inline, step
from irpkit.heuristics.chance import below, uniform
from irpkit.problems.irpsd.arrays import TINY, Data
from irpkit.problems.irpsd.work import ADJACENT, OWN, SIDES, Work, owe

NO_PARTNER = 0  # the depot, which holds stock at no cost and so drops out of the cost of a shift
PARTNER_CHANCE = 0.6  # that a shift has a partner, if the adjacent side has one to offer

# One draw chooses the quantity. At or above both limits, all that the stocks allow is shifted.
REMAINDER_BELOW = 0.5  # what leaves one side with full loads
RANDOM_LOTS_BELOW = 0.8  # a random multiple of `min_drop`
ALMOST_ONE = 0.999  # taken off a number of lots that is at least 1, so that it still rounds up to 1


@step
def shift_delivery(data: Data, work: Work, seed: int, period: int, adjacent: int) -> tuple[float, int]:
    """Move some of the seed's delivery to the adjacent period, and as much of a partner's the other way.

    Returns the quantity, which may be 0, and the partner.
    """
    most = shiftable(data, work, seed, OWN, period, adjacent)
    partner = NO_PARTNER
    candidates = work.waiting_count[ADJACENT]
    if candidates > 0 and uniform(work.rng) < PARTNER_CHANCE:
        partner = work.waiting[ADJACENT, below(work.rng, candidates)]
        most = min(most, shiftable(data, work, partner, ADJACENT, adjacent, period))
    quantity = draw_quantity(data, work, seed, most)
    if quantity < TINY or partner == seed:
        return 0.0, NO_PARTNER
    owe(work, OWN, seed, -quantity)
    owe(work, ADJACENT, seed, quantity)
    if partner != NO_PARTNER:
        owe(work, ADJACENT, partner, -quantity)
        owe(work, OWN, partner, quantity)
    return quantity, partner


@inline
def shiftable(data: Data, work: Work, customer: int, side: int, source: int, target: int) -> float:
    """How much of what a customer is owed in the period `source` could come in `target` instead."""
    if target > source:  # the stock must last until the later delivery
        limit = work.stock[source, customer]
    else:  # the tank must hold the earlier delivery
        limit = data.tank[customer] - data.demand[target, customer] - work.stock[target, customer]
    return min(work.owed[side, customer], limit)


@inline
def draw_quantity(data: Data, work: Work, seed: int, most: float) -> float:
    """How much of the seed's delivery to shift, up to `most`."""
    rule = uniform(work.rng)
    if rule < REMAINDER_BELOW:
        side = below(work.rng, SIDES)
        full_load = data.capacity
        if below(work.rng, 2) == 1:  # half the time, leave room for a token drop
            full_load -= data.min_drop
        remainder = work.owed[side, seed] % full_load
        if side == OWN:
            return min(most, remainder)
        return min(most, data.capacity - remainder)  # fills up the adjacent period's last load
    if rule < RANDOM_LOTS_BELOW:
        lots = (most / data.min_drop + 1) ** uniform(work.rng)  # log-uniform, so that small shifts abound
        return min(most, data.min_drop * math.ceil(lots - ALMOST_ONE))
    return most
