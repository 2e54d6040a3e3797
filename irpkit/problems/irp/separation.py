"""Separation for the two-index model: finding sets of customers that its solution enters too seldom.

The *entries* into a set are its visits less the edges within it, summed over a run of periods. They are at
least the visits to any one member (a subtour cut), and at least its deliveries in vehicle loads (a capacity
cut). They are also whole, so the loads that the set must get can be rounded up (a rounded capacity cut). A
mixed cut applies mixed-integer rounding, with some members at the most that they can get.
"""

from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.problems.irp.arrays import Data

SUBTOUR, CAPACITY, ROUNDED, MIXED = range(4)
LONGEST_RUN = 6  # periods, unless it starts with the first
SEEDS_A_PERIOD = 60  # sets that are grown for a single period
SEEDS_A_RUN = 15  # and for a longer run


class Found(NamedTuple):
    kind: int  # SUBTOUR, CAPACITY, ROUNDED or MIXED
    first: int  # the first period of the run, from 0
    last: int  # and the last
    inside: Array  # by customer, whether it is in the set
    amounts: Array  # by customer, the deliveries in vehicle loads on which a rounded cut rests
    topped: Array  # by customer, whether that amount is the most that it can get, and not the least


def violated(
    data: Data, flows: Array, visited: Array, drops: Array, rng: np.random.Generator
) -> list[Found]:
    """Grow sets greedily from random customers, and keep each one's most violated cut of each kind.

    `flows` holds the edges' values by period, and `drops` is in vehicle loads.
    """
    periods, count = visited.shape
    first, last = np.array(
        [(a, b) for b in range(periods) for a in range(b + 1) if not a or b - a < LONGEST_RUN]
    ).T
    flows, visited, drops = (np.cumsum(np.insert(x, 0, 0, axis=0), axis=0) for x in (flows, visited, drops))
    visited, drops = visited[last + 1] - visited[first], drops[last + 1] - drops[first]
    least = np.maximum(0, data.least[1:, last + 1] - data.most[1:, first]).T / max(1, data.capacity)
    most = (data.most[1:, last + 1] - data.least[1:, first]).T / max(1, data.capacity)
    topped = most - drops < drops - least
    amounts = np.where(topped, most, least)
    totals = np.stack([drops, least, amounts, topped * (most - drops)])
    starts = []
    for run in range(len(first)):
        seeds = rng.permutation(np.flatnonzero(visited[run] > 1e-6))
        wanted = SEEDS_A_RUN if last[run] > first[run] else SEEDS_A_PERIOD
        starts += [(run, seed) for seed in seeds[:wanted]]
    if not starts:
        return []
    runs, added = np.array(starts).T
    rows, own, single = np.arange(len(runs)), visited[runs], first[runs] == last[runs]
    attachment, joined = np.zeros(own.shape), np.full(own.shape, np.inf)
    (entries, top), (sums, best, sizes) = np.zeros((2, len(runs))), np.zeros((3, 4, len(runs)))
    priority = np.where(own > 1e-6, drops[runs] * rng.random((len(runs), 1)) * 1.5 - own, -9.0 * periods)
    for size in range(1, 1 + count):
        entries += own[rows, added] - attachment[rows, added]
        top, sums = np.maximum(top, own[rows, added]), sums + totals[:, runs, added]
        joined[rows, added], priority[rows, added] = size, -np.inf
        attachment += flows[last[runs] + 1, added] - flows[first[runs], added]
        trips, rest = rounded_up(sums[2])
        mixed = (trips - sums[3] / rest) * (rest > 0.02)
        needed = np.stack([top * single, sums[0] * single, rounded_up(sums[1])[0], mixed])  # by kind of cut
        better = (needed - entries > 0.01) & ((score := (needed - entries) / size**0.5) > best)
        best[better], sizes[better] = score[better], size
        added = (priority + attachment - 2.0 * (attachment < 1e-6)).argmax(axis=1)
    found, uses = [], np.zeros(visited.shape)
    best /= (1 + last - first)[runs] ** 0.75
    ranked = np.argsort(-best, axis=None, kind="stable")[: np.count_nonzero(sizes)]
    for kind, row in zip(*np.unravel_index(ranked, best.shape), strict=True):
        run, inside = runs[row], joined[row] <= sizes[kind, row]
        if uses[run, inside].mean() >= 1:  # overlapping cuts only slow the simplex method
            continue
        uses[run] += inside
        upper = inside & topped[run] & (kind == MIXED)
        kind = ROUNDED if kind == MIXED and not upper.any() else kind
        amounts = inside * np.where(upper, most[run], least[run])
        found.append(Found(kind, first[run], last[run], inside, amounts, upper))
    return found


def rounded_up(loads: Array) -> tuple[Array, Array]:
    """The trips that these loads take, and what the last of them carries."""
    trips = np.ceil(loads - 1e-7)
    return trips, loads - trips + 1
