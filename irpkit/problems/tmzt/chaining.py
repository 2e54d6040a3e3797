"""The cheapest way to chain given legs into vehicles: a transportation problem.

Each leg sends its vehicle to one target. A supply point takes at most as many as it has legs, and
each saves it a new vehicle.
"""

import math
from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import kernel
from irpkit.core.run import Run
from irpkit.problems.tmzt.arrays import Network, cost_moves

BIG_M = 1e9  # a penalty that rules out missing a window


class Chains(NamedTuple):
    targets: Array  # for each leg, where its vehicle goes next
    worth: Array  # for each target, the dual value of a vehicle there
    cost: float  # of all moves and new vehicles
    on_time: bool  # whether all vehicles reach the garage by the horizon


def chain(network: Network, lasts: Array, times: Array, run: Run, penalty: float = BIG_M) -> Chains | None:
    """Chain legs, given by their last customers and the times when they leave those. None if interrupted.

    `penalty` is on each unit of time by which a target's window is missed.
    """
    moves, zones, size = network.moves, network.zone_of[lasts], len(network.targets)
    costs = np.empty((len(lasts), size))
    cost_moves(moves, zones, lasts, times, penalty, costs)
    costs -= moves.starting
    room = np.bincount(zones, minlength=size)
    room[0] = len(lasts) + 1
    slots = np.concatenate([[0], room.cumsum()])
    members = np.zeros(slots[-1], np.int64)
    counts = np.zeros(size, np.int64)
    seats = np.zeros((2, len(lasts)), np.int64)
    scratch = np.zeros((4, size))
    order = np.argsort(-times, kind="stable")
    for start in range(0, len(lasts), 100):
        assign(costs, order[start : start + 100], slots, members, counts, seats, scratch)
        if run.stop.is_set():
            return None
    chosen = costs[np.arange(len(lasts)), seats[0]]
    cost = float(chosen.sum() + moves.starting[zones].sum())
    on_time = bool((times + moves.direct[lasts, 0] <= moves.opens[0] + 1e-7)[seats[0] == 0].all())
    return Chains(seats[0], moves.starting + scratch[0], cost, on_time)


@kernel
def assign(
    costs: Array, legs: Array, slots: Array, members: Array, counts: Array, seats: Array, scratch: Array
) -> None:
    """Assign each of these legs to a target, by a shortest augmenting path over the targets.

    Target j has the legs members[slots[j]:][:counts[j]], and `seats` has each leg's target and slot.
    The first row of `scratch` keeps the targets' duals from call to call.
    """
    potential, reach, mover, done = scratch[0], scratch[1], scratch[2], scratch[3]
    size = len(counts)
    for leg in legs:
        for target in range(size):
            reach[target], mover[target], done[target] = (costs[leg, target] - potential[target], leg, 0)
        while True:
            least, here = math.inf, 0
            for target in range(size):
                if not done[target] and reach[target] < least:
                    least, here = reach[target], target
            if slots[here] + counts[here] < slots[here + 1]:
                break
            done[here] = 1
            for slot in range(slots[here], slots[here + 1]):
                other = members[slot]
                base = least - costs[other, here] + potential[here]
                for target in range(size):
                    length = base + costs[other, target] - potential[target]
                    if length < reach[target] and not done[target]:
                        reach[target], mover[target] = length, other
        for target in range(size):
            potential[target] += reach[target] - least if done[target] else 0.0
        slot, moved = slots[here] + counts[here], -1
        counts[here] += 1
        while moved != leg:
            moved = int(mover[here])
            members[slot] = moved
            here, slot, seats[0, moved], seats[1, moved] = (seats[0, moved], seats[1, moved], here, slot)
