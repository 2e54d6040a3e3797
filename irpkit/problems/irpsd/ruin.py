"""The first half of an iteration: draft a few neighbouring tours of one period, and remove stops."""

from irpkit.core.jit import inline, step
from irpkit.heuristics.chance import below, uniform
from irpkit.problems.irpsd.arrays import Data, copy_tour, remove_stop
from irpkit.problems.irpsd.visits import NEXT, NO_VISIT, is_token_drop
from irpkit.problems.irpsd.work import Work, owe

FEWEST_TOURS = 2  # that a side looks for, since stops can only be exchanged between two or more
MOST_SKIP_CHANCE = 0.6  # a ruin draws its chance of passing over a neighbour's tour from 0 up to this
SHORT_TOUR = 2  # stops; such a tour is mostly a full load for one customer, which leaves little to gain
SHORT_TOUR_SKIP_CHANCE = 0.75  # of passing over a neighbour's short tour
RANDOM_TOUR_CHANCE = 0.3  # of also drafting any row of the period, which is how an unused vehicle comes in
EMPTYING_CHANCE = 0.4  # that a ruin removes all stops of its drafts
STOP_REMOVAL_CHANCE = 0.6  # for each stop, in the other ruins
TOKEN_REMOVAL_CHANCE = 0.2  # that a ruin may remove token drops too


@step
def ruin(data: Data, work: Work, period: int, seed: int, side: int) -> None:
    """Add drafts of tours around the customer `seed`, and owe what is removed from them to this side."""
    state = work.state[0]
    first_draft = state.drafts
    draft_neighbouring_tours(work, period, seed)
    if uniform(work.rng) < RANDOM_TOUR_CHANCE:
        draft_tour(work, period * state.fleet + below(work.rng, state.fleet))
    remove_stops(data, work, side, first_draft)


@inline
def draft_neighbouring_tours(work: Work, period: int, seed: int) -> None:
    """Draft a random number of tours: those that visit `seed`, then some that visit its neighbours."""
    state = work.state[0]
    wanted = FEWEST_TOURS + below(work.rng, int(state.tours) - FEWEST_TOURS + 1)
    enough = state.drafts + wanted
    usual_skip_chance = MOST_SKIP_CHANCE * uniform(work.rng)
    width = work.tours.stops.shape[1]
    for rank in range(work.near.shape[1]):
        visit = work.first_visit[period, work.near[seed, rank]]
        while visit != NO_VISIT:
            row = visit // width
            if rank == 0:  # the seed itself
                skip_chance = 0.0
            elif work.tours.sizes[row] <= SHORT_TOUR:
                skip_chance = SHORT_TOUR_SKIP_CHANCE
            else:
                skip_chance = usual_skip_chance
            if uniform(work.rng) > skip_chance:
                draft_tour(work, row)
                if state.drafts == enough:
                    return
            visit = work.links[visit, NEXT]


@inline
def draft_tour(work: Work, row: int) -> None:
    """Copy a tour to the drafts, unless it is already there."""
    state = work.state[0]
    for draft in range(state.drafts):
        if work.draft_rows[draft] == row:
            return
    copy_tour(work.tours, row, work.drafts, state.drafts)
    work.draft_rows[state.drafts] = row
    state.drafts += 1


@inline
def remove_stops(data: Data, work: Work, side: int, first_draft: int) -> None:
    """Remove all stops or random ones from the drafts from `first_draft` on. Token drops mostly stay."""
    drafts = work.drafts
    removal_chance = STOP_REMOVAL_CHANCE
    if uniform(work.rng) < EMPTYING_CHANCE:
        removal_chance = 1.0
    tokens_too = uniform(work.rng) < TOKEN_REMOVAL_CHANCE
    for draft in range(first_draft, work.state[0].drafts):
        row = work.draft_rows[draft]
        # Backwards, so that the stops still to come have the same positions as in the current plan.
        for position in range(drafts.sizes[draft] - 1, -1, -1):
            if uniform(work.rng) >= removal_chance:
                continue
            if tokens_too or not is_token_drop(data, work.tours, row, position):
                owe(work, side, drafts.stops[draft, position], drafts.drops[draft, position])
                remove_stop(drafts, draft, position)
