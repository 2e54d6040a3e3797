"""Lower bounds that are sums over the customers, and so suit instances of any size."""

import numpy as np

from irpkit.core.distances import Array, nearest, shortest_from
from irpkit.problems.irp.arrays import Data

NEAR, STAGES, ROUNDS = 32, 100, 300  # neighbours, parts of half a route, and subgradient steps


def by_counting(data: Data) -> float:
    """The least holding costs, plus the larger of two bounds on the distance.

    In the radial bound, a unit costs the round trip to its customer divided by the vehicle's capacity. In
    the other, each customer gets its fewest possible visits, each for half of its shortest arcs in and out.
    """
    holding = np.minimum(data.weight * data.least.sum(axis=1), data.weight * data.most.sum(axis=1)).sum()
    trips = shortest_from(data.distance, 0) + shortest_from(data.inward, 0)
    had, visits = np.zeros((2, len(trips)))
    for least, most in zip(data.least.T, data.most.T, strict=True):
        had, visits = np.where(least > had, most, had), visits + (least > had)
    arcs = sum(
        np.take_along_axis(d, nearest(d, 1).astype(int), 1)[:, 0] for d in (data.distance, data.inward)
    )
    return data.base + holding + max(trips @ data.least[:, -1] / max(1, data.capacity), visits @ arcs / 2)


def by_detours(data: Data) -> float:
    """The radial bound, plus a lower bound on the detours that the stops cause.

    Let r be the distance from the depot, and let w fall along a route from L / Q to -L / Q, by 2 q / Q at a
    stop that gets q. Here L is the route's load and Q the capacity. Then the route's length is
    Σ 2 r q / Q over its stops, plus Σ (length - w × the rise of r) over its arcs, and no term is negative.
    The first sum is the radial bound. The second is small only at a route's ends, where |w| is near 1,
    but a route's units are spread evenly over w. So the range of |w| is cut into stages, and subgradient
    steps find Lagrange multipliers that keep all units from choosing the cheapest stage.
    """
    lengths = data.distance if data.inward is data.distance else np.minimum(data.distance, data.inward)
    reach, capacity = shortest_from(lengths, 0), max(1, data.capacity)
    largest = np.minimum(capacity, (data.most[1:, 1:] - data.least[1:, :-1]).max(axis=1))
    largest = np.where(largest > 0, largest, capacity)
    detours = _detours(lengths, reach, 2 * largest / capacity) / largest[:, None]  # by unit
    needed, multipliers, best = data.least[1:, -1], np.zeros(STAGES), np.zeros(len(largest))
    size = needed @ detours[:, 0] / max(needed.sum(), 1e-9)
    for turn in range(ROUNDS):
        stages, per_unit = (detours + multipliers).argmin(axis=1), (detours + multipliers).min(axis=1)
        best = per_unit if needed @ per_unit > needed @ best else best
        crowding = np.bincount(stages, needed, STAGES) / max(needed.sum(), 1e-9) - 1 / STAGES
        multipliers = np.sort(multipliers + size * 0.99**turn * crowding)
        multipliers -= multipliers.mean()  # rising and with mean 0, they charge no route more than 0
    rates = data.weight[1:, None] + np.zeros(data.least[1:].shape)  # on each period's running total
    rates[:, -1] += 2 * reach[1:] / capacity + best
    return data.base + _least_cost(rates, data.least[1:], data.most[1:])


def _detours(lengths: Array, reach: Array, spans: Array) -> Array:
    """By customer and stage, the least that its two arcs add to the second sum of `by_detours`.

    `spans` holds the most that w falls at each customer. An arc between two customers counts half for each,
    and w < 0 is the same as a route driven backwards.
    """
    near, own = nearest(lengths[1:, 1:], NEAR).astype(int) + 1, reach[1:, None]
    arcs, rises = np.take_along_axis(lengths[1:], near, 1), own - reach[near]
    unlisted = arcs[:, -1:] if near.shape[1] else own
    detours = np.empty((len(near), STAGES))
    for stage in range(STAGES):
        low, high, sides = stage / STAGES, (stage + 1) / STAGES, []
        for ends in ((low + 0 * spans, high + spans), (-high + 0 * spans, spans - low)):  # in, and out
            w = np.minimum(1, ends)[:, :, None]
            others = np.minimum(unlisted * (1 - abs(w)) / 2, lengths[1:, :1] - w * own)  # or the depot
            sides.append(np.concatenate([(arcs - w * rises) / 2, others, others], axis=2).min(axis=0))
        (a, b), (c, d) = (np.partition(side, 1)[:, :2].T for side in sides)
        same = sides[0].argmin(axis=1) == sides[1].argmin(axis=1)  # a route does not turn back
        detours[:, stage] = np.where(same, np.minimum(a + d, b + c), a + c)
    return np.maximum(0, detours)


def _least_cost(rates: Array, least: Array, most: Array) -> float:
    """The least cost of running totals that never fall. A customer's rates are equal but for the last."""
    finals = np.clip(most, least[:, -1:], most[:, -1:])  # the last totals at which the cost bends
    finals = np.column_stack([least[:, -1], finals]).T
    costs = [
        (rates * np.where(rates < 0, np.minimum(most, final[:, None]), least))[:, :-1].sum(axis=1)
        + rates[:, -1] * final
        for final in finals
    ]
    return float(np.min(costs, axis=0).sum())
