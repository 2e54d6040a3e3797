"""Cuts for the model of `exact`. A cut is its terms and the lower limit on their sum.

`members` says which customers each set has; set s is the bit mask s + 1. `chosen` holds the sets' columns
by period, and `values` a solution of the linear relaxation.
"""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from irpkit.core.distances import Array
from irpkit.problems.irp.arrays import Data
from irpkit.problems.irp.visits import Visits
from irpkit.proofs.highs import Vector

Cut = tuple[list[Vector], float]
VIOLATED, TRIALS = 0.02, 400  # the least violation of a cut that is added; random starts of `trip_cuts`


def load_cuts(data: Data, visits: Visits, members: Array, chosen: Array, values: Array) -> Iterator[Cut]:
    """A route brings a group of customers at most its capacity, and at most what its stops can take."""
    masks, scale = np.arange(1, len(members) + 1), max(1, data.capacity)
    for columns, drops, largest in zip(chosen, visits.drops, visits.largest, strict=True):
        room, used = np.minimum(data.capacity, [0, *members @ largest]) / scale, values[columns] > 1e-9
        excess = (
            members @ values[drops] / scale - room[masks[:, None] & masks[used]] @ values[columns[used]]
        )
        for group in np.argsort(-excess)[:5]:
            if excess[group] > VIOLATED:
                yield [(columns, room[masks[group] & masks]), (drops[members[group]], -1 / scale)], 0


def trip_cuts(data: Data, members: Array, chosen: Array, values: Array, seed: int) -> Iterator[Cut]:
    """Choose a run of periods for each of some customers: their needs in those runs take whole trips.

    By mixed-integer rounding, a route counts as a fraction of a trip if its customers need less than the
    last trip must carry. A local search finds the runs, from random starts, by changing one customer's at a
    time.
    """
    rng, periods, count = np.random.default_rng(seed), np.arange(len(chosen)), members.shape[1]
    first, last = np.array([(1, 0), *combinations_with_replacement(periods, 2)]).T  # run 0 is empty
    during = (first[:, None] <= periods) & (periods <= last[:, None])
    needs = np.maximum(0, data.least[1:, last + 1] - data.most[1:, first]).T
    capacity = max(1, data.capacity)
    when, sets = np.nonzero(values[chosen] > 1e-9)
    served = needs[:, :, None] * during[:, None, when] * members[sets].T  # by run, customer and route

    def rounded(need: Array, loads: Array) -> tuple[Array, Array]:
        trips = np.ceil(need / capacity)
        return trips, np.minimum(1, loads / (need - capacity * (trips - 1))[..., None])

    runs, everyone = rng.integers(0, len(during), (TRIALS, count)), np.arange(count)
    runs[::2] = runs[::2, :1] * (rng.random((TRIALS // 2, count)) < 0.3 + rng.random((TRIALS // 2, 1)))
    for customer in np.tile(rng.permutation(count), 3):
        runs[:, customer], options = 0, np.flatnonzero((needs[:, customer] > 0) | ~during.any(axis=1))
        need = needs[runs, everyone].sum(axis=1)[:, None] + needs[options, customer]
        loads = served[runs, everyone].sum(axis=1)[:, None] + served[options, customer]
        trips, shares = rounded(need, loads)
        violation = np.where(need > 0, trips - shares @ values[chosen[when, sets]], -np.inf)
        runs[:, customer] = options[violation.argmax(axis=1)]
    violation, distinct = violation.max(axis=1), np.unique(runs, axis=0, return_index=True)[1]
    for trial in distinct[np.argsort(-violation[distinct])][:20]:
        if violation[trial] > VIOLATED:
            need = needs[runs[trial], everyone]
            trips, shares = rounded(need.sum(), (during[runs[trial]].T * need) @ members.T)
            yield [(chosen, shares)], float(trips)
