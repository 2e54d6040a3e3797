"""The search's kernel: remove some orders and insert them again, under simulated annealing.

`work` describes its arrays, and `costs` its objective. An iteration's steps are in `ruin` and `recreate`.
"""

import math

from irpkit.core.jit import inline, kernel
from irpkit.core.run import Slice
from irpkit.heuristics.chance import shuffle
from irpkit.heuristics.ruin import acceptance_threshold, cooled
from irpkit.problems.petrol.arrays import Data
from irpkit.problems.petrol.costs import true_cost
from irpkit.problems.petrol.recreate import recreate
from irpkit.problems.petrol.ruin import ruin
from irpkit.problems.petrol.work import NO_TRUCK, Work, copy_truck, order_of

FADING_PACE = 1.25  # the concavity fades this much faster than the search cools, which ends on true costs
IDLE_SHARE = 0.3  # the penalty adapts so that the spare truck is idle in this share of plans
PENALTY_STEP = 0.001  # about the largest share by which an iteration changes the penalty
LEAST_PENALTY = 1e-9  # from 0, no factor could raise it again
LEAST_GAIN = 1e-6  # by which a plan must beat the incumbent, since the running cost drifts


@kernel
def anneal(data: Data, work: Work, part: Slice) -> int:
    """Run a slice of iterations, and return the next. Until there is a plan, each tries to build one."""
    state = work.state[0]
    for iteration in range(part.start, part.end):
        if state.used > state.fewest:
            state.concavity = state.drain * max(0.0, 1 - FADING_PACE * cooled(part, iteration))
        else:  # no truck can be saved
            state.concavity = 0.0

        if state.best == math.inf:
            threshold = math.inf
            state.waiting = len(work.waiting)
            if iteration > 0:  # the first try takes the most urgent orders first
                shuffle(work.rng, work.waiting, state.waiting)
        else:
            threshold = acceptance_threshold(work.rng, part, iteration, state.hot, state.cold)
            ruin(data, work)

        accepted = recreate(data, work, threshold)
        if accepted:
            commit(data, work)
        else:
            roll_back(work)
        state.touched = 0
        state.waiting = 0

        if state.spare != NO_TRUCK:
            adapt_penalty(data, work)
        if accepted and state.cost < state.best - LEAST_GAIN:
            update_incumbent(work)
            if state.best <= part.target:
                return iteration + 1
    return part.end


@inline
def commit(data: Data, work: Work) -> None:
    """Keep the touched trucks as they are, and bring the plan's cost and number of trucks up to date."""
    state = work.state[0]
    for index in range(state.touched):
        truck = work.touched[index]
        work.fleet.trucks[truck].touched = False
        if work.saved.trucks[truck].count > 0:
            state.used -= 1
        if work.fleet.trucks[truck].count > 0:
            state.used += 1
        state.cost += true_cost(data, work.fleet, truck) - true_cost(data, work.saved, truck)


@inline
def roll_back(work: Work) -> None:
    """Restore the touched trucks. They were saved before they were marked, so that clears the marks too."""
    for index in range(work.state[0].touched):
        truck = work.touched[index]
        copy_truck(work.saved, work.fleet, truck)
        for position in range(work.fleet.trucks[truck].count):
            work.truck_of[order_of(work.fleet.jobs[truck, position])] = truck


@inline
def adapt_penalty(data: Data, work: Work) -> None:
    """Lower the penalty if the spare truck is idle, or else raise it. The steps balance at `IDLE_SHARE`."""
    state = work.state[0]
    if work.fleet.trucks[state.spare].count == 0:
        factor = 1 - PENALTY_STEP * (1 - IDLE_SHARE)
    else:
        factor = 1 + PENALTY_STEP * IDLE_SHARE
    state.penalty = min(data.fixed_cost, max(LEAST_PENALTY, state.penalty * factor))


@inline
def update_incumbent(work: Work) -> None:
    """Make the current plan the incumbent."""
    state = work.state[0]
    state.best = state.cost
    state.best_opened = state.opened
    for truck in range(state.opened):
        copy_truck(work.fleet, work.best, truck)
