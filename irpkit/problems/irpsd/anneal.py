"""The search's kernel: ruin and recreate on a few neighbouring tours, under simulated annealing.

`work` describes its arrays. The steps of an iteration are in `ruin`, `shifting` and `recreate`.
"""

from irpkit.core.jit import inline, kernel, step
from irpkit.core.run import Slice
from irpkit.heuristics.chance import below, uniform
from irpkit.heuristics.ruin import acceptance_threshold
from irpkit.problems.irpsd.arrays import Data, copy_tour, tour_cost
from irpkit.problems.irpsd.recreate import recreate
from irpkit.problems.irpsd.ruin import ruin
from irpkit.problems.irpsd.shifting import NO_PARTNER, shift_delivery
from irpkit.problems.irpsd.visits import link_visits, unlink_visits
from irpkit.problems.irpsd.work import ADJACENT, OWN, Work

CANCELLED = 1e-3  # a cost that falls to this share in one step is added up afresh
LEAST_GAIN = 1e-6  # by which a plan must beat the incumbent, since the running cost drifts


@kernel
def anneal(data: Data, work: Work, part: Slice) -> int:
    """Run a slice of iterations, and return the number of the next."""
    state = work.state[0]
    rng = work.rng
    periods, places = data.demand.shape
    for iteration in range(part.start, part.end):
        period = below(rng, periods)
        seed = 1 + below(rng, places - 1)
        adjacent = period - 1 if below(rng, 2) == 0 else period + 1
        state.drafts = 0
        ruin(data, work, period, seed, OWN)
        own_drafts = state.drafts

        # A shift changes only the stocks at the end of the earlier of the two periods.
        earlier = min(period, adjacent)
        stock_gain = 0.0  # the seed's, and the partner's loss
        partner = NO_PARTNER
        change = 0.0
        if 0 <= adjacent < periods and uniform(rng) < state.shift:
            ruin(data, work, adjacent, seed, ADJACENT)
            shifted, partner = shift_delivery(data, work, seed, period, adjacent)
            stock_gain = shifted if adjacent < period else -shifted
            change = stock_gain * (data.holding[earlier, seed] - data.holding[earlier, partner])

        # The second call is needed even if the first fails, since it clears what its side owes.
        own_fits = recreate(data, work, OWN, 0, own_drafts)
        adjacent_fits = recreate(data, work, ADJACENT, own_drafts, state.drafts)
        if not (own_fits and adjacent_fits):
            continue

        change = add_routing_change(data, work, change)
        if change < acceptance_threshold(rng, part, iteration, state.hot, state.cold):
            if stock_gain != 0:
                work.stock[earlier, seed] += stock_gain
                work.stock[earlier, partner] -= stock_gain
            accept(data, work, change)
            if state.cost < state.best - LEAST_GAIN:
                update_incumbent(work)
            if state.best <= part.target:
                return iteration + 1
    return part.end


@inline
def add_routing_change(data: Data, work: Work, change: float) -> float:
    """`change`, plus what the drafts cost more than the tours that they would replace."""
    state = work.state[0]
    for draft in range(state.drafts):
        row = work.draft_rows[draft]
        period = row // state.fleet
        change += tour_cost(data, work.drafts, draft, period)
        change -= tour_cost(data, work.tours, row, period)
    return change


@step
def accept(data: Data, work: Work, change: float) -> None:
    """Write the drafts into the current plan, whose cost grows by `change`."""
    state = work.state[0]
    for draft in range(state.drafts):
        row = work.draft_rows[draft]
        unlink_visits(data, work, row)
        copy_tour(work.drafts, draft, work.tours, row)
        link_visits(data, work, row)
        if not work.is_unsaved[row]:
            work.is_unsaved[row] = True
            work.unsaved[state.unsaved] = row
            state.unsaved += 1
    state.cost += change
    if state.cost < -CANCELLED * change:  # the plan has left a closed road, whose big-M swallowed digits
        state.cost = total_cost(data, work)


@step
def total_cost(data: Data, work: Work) -> float:
    """The current plan's cost, added up afresh."""
    cost = data.shortage
    for row in range(len(work.tours.sizes)):
        cost += tour_cost(data, work.tours, row, row // work.state[0].fleet)
    periods, places = work.stock.shape
    for period in range(periods):
        for customer in range(1, places):
            cost += data.holding[period, customer] * work.stock[period, customer]
    return cost


@step
def update_incumbent(work: Work) -> None:
    """Make the current plan the incumbent, by copying only the rows that have changed since the last."""
    state = work.state[0]
    for index in range(state.unsaved):
        row = work.unsaved[index]
        copy_tour(work.tours, row, work.best, row)
        work.is_unsaved[row] = False
    state.unsaved = 0
    state.best = state.cost
