"""Inequalities that every plan keeps, and that fractions of routes may break.

A *capacity cut* says that routes enter a set of customers at least as often as its demand needs. A
*triple* (the subset-row cut of Jepsen, Petersen, Spoorendonk and Pisinger, 2008) says that at most one
route visits two of three customers. To keep labelling cheap, a triple counts two visits only if the
path between them stays on the sites that it keeps (Pecin, Pessoa, Poggi and Uchoa, 2017).
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from irpkit.core.distances import Array
from irpkit.core.jit import INTERPRETED, inline, kernel
from irpkit.proofs.network import Routes

BITS = 62  # triples that can keep one site, in labelling


class Cuts(NamedTuple):
    """Rows of the form count >= limit. A triple counts -1 for two visits, and its limit is -1."""

    members: Array  # by cut and site
    kept: Array
    limits: Array

    def take(self, which: Array | slice) -> "Cuts":
        return Cuts(self.members[which], self.kept[which], self.limits[which])

    def plus(self, other: "Cuts") -> "Cuts":
        return Cuts(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def counts(self, paths: Array) -> Array:
        """The coefficients, by route and cut."""
        members, kept = self.members.T.copy(), self.kept.T.copy()
        entries, pairs = np.zeros((2, len(paths), len(self.limits)), np.int8)
        inside, odd = np.zeros((2, *entries.shape), np.bool_)
        for sites in paths.T:
            member = members[sites]
            odd &= kept[sites]
            entries += member & ~inside
            pairs += member & odd
            inside, odd = member, odd ^ member
        return np.where(self.limits > 0, entries, -pairs)

    def discounts(self, duals: Array) -> Array:
        """What the capacity cuts pay for each arc."""
        paying = (self.limits > 0) & (duals > 0)
        return (~self.members[paying].T * duals[paying]) @ self.members[paying]


class Tolls(NamedTuple):
    """The triples' duals, for labelling. A path has a bit for each triple that it has visited an odd number
    of times, and pays at its next visit. Triples that keep no common site may share a bit."""

    member: Array  # by site, the bits that it flips
    kept: Array  # by arc, the bits that last
    price: Array  # by site and bit


def no_cuts(size: int) -> Cuts:
    return Cuts(np.zeros((0, size), np.bool_), np.zeros((0, size), np.bool_), np.zeros(0))


def no_tolls(size: int) -> Tolls:
    return Tolls(np.zeros(size, np.int64), np.zeros((size, size), np.int64), np.zeros((size, BITS)))


def tolls_of(cuts: Cuts, duals: Array) -> Tolls:
    """A triple for which no bit is free goes unpaid, which only lowers the bound."""
    tolls = no_tolls(cuts.members.shape[1])
    paying = np.flatnonzero((cuts.limits < 0) & (duals > 0))
    for cut in paying[np.argsort(-duals[paying], kind="stable")]:
        kept = np.flatnonzero(cuts.kept[cut])
        for bit in np.flatnonzero(~tolls.price[kept].any(axis=0))[:1].tolist():
            tolls.member[cuts.members[cut]] |= 1 << bit
            tolls.kept[kept[:, None], kept] |= 1 << bit
            tolls.price[kept, bit] = duals[cut]
    return tolls


@inline
def toll(tolls: Tolls, site: int, bits: int) -> float:
    total = 0.0
    while bits:
        total += tolls.price[site, int(math.log2(bits & -bits)) if INTERPRETED else trailing_zeros(bits)]
        bits &= bits - 1
    return total


def vehicles_for(demand: Array, capacity: float) -> Array:
    return np.maximum(1, np.ceil(demand / capacity - 1e-9))


def violated_sets(flow: Array, demand: Array, capacity: float) -> Array:
    """Sets of customers that too few vehicles enter. `flow` between customers counts both directions."""
    count = len(demand)
    found, pull, order = [], np.zeros(count), np.zeros(count, np.int64)
    for seed in range(0, count, 1 + count // 300):
        if size := grow_set(flow, demand, capacity, seed, pull, order):
            found.append(np.bincount(order[:size], minlength=count))
    return np.unique(np.array(found, np.bool_).reshape(-1, count), axis=0)


@kernel
def grow_set(flow: Array, demand: Array, capacity: float, seed: int, pull: Array, order: Array) -> int:
    """Add the customer most tied to the set, again and again. Returns the best violated size."""
    for customer in range(len(pull)):
        pull[customer] = 0.0
    inside = load = best = 0.0
    chosen, best_size = seed, 0
    for size in range(1, min(len(pull), 400) + 1):
        order[size - 1] = chosen
        inside += pull[chosen]
        load += demand[chosen]
        pull[chosen] = -math.inf
        violation = inside - size + max(1.0, np.ceil(load / capacity - 1e-9))
        if violation > 0.02 and violation / size**0.5 > best:
            best, best_size = violation / size**0.5, size
        added = chosen
        for customer in range(len(pull)):
            pull[customer] += flow[added, customer]
            if pull[customer] > pull[chosen]:
                chosen = customer
    return best_size


def capacity_cuts(routes: Routes, shares: Array, demand: Array, capacity: float) -> Cuts:
    """Violated by these shares of routes. `demand` begins with the depot's 0."""
    flow = np.zeros((len(demand), len(demand)))
    np.add.at(flow, (np.roll(routes.paths, 1, axis=1), routes.paths), shares[:, None])
    sets = np.pad(violated_sets((flow + flow.T)[1:, 1:].copy(), demand[1:], capacity), ((0, 0), (1, 0)))
    cuts = Cuts(sets, sets, vehicles_for(sets @ demand, capacity))
    return _varied(cuts, cuts.limits - shares @ cuts.counts(routes.paths), 3)


def triples(routes: Routes, shares: Array, size: int, forgetful: bool) -> Cuts:
    """Violated by these shares of routes. If `forgetful`, they keep only the sites needed for that."""
    visits = np.zeros((len(shares), size))
    np.put_along_axis(visits, routes.paths, 1, 1)
    both, found = (visits.T * shares) @ visits, []
    for first in range(1, size):
        others = first + 1 + np.flatnonzero(both[first, first + 1 :] > 0.01)
        mine, pairs = visits[:, others], both[first, others]
        all_three = (mine.T * (shares * visits[:, first])) @ mine
        excess = np.triu(pairs + pairs[:, None] + both[others[:, None], others] - 2 * all_three - 1, 1)
        found += [(-excess[a, b], first, others[a], others[b]) for a, b in np.argwhere(excess > 0.05)]
    ranked = np.array(sorted(found)[: 20 * size]).reshape(-1, 4)
    members = np.zeros((len(ranked), size), np.bool_)
    np.put_along_axis(members, ranked[:, 1:].astype(int), True, 1)
    cuts = _varied(Cuts(members, members.copy(), -np.ones(len(ranked))), -ranked[:, 0], 2)
    for members, kept in zip(cuts.members, cuts.kept, strict=True):
        seen = members[routes.paths].cumsum(axis=1)
        kept[routes.paths[(seen == 1) & (seen[:, -1:] > 1)] if forgetful else slice(1, None)] = True
    return cuts


def _varied(cuts: Cuts, violations: Array, overlap: float) -> Cuts:
    """The most violated cuts, but none whose customers are in `overlap` others on average."""
    uses, chosen = np.zeros(cuts.members.shape[1]), []
    for cut in np.argsort(-violations, kind="stable").tolist():
        if violations[cut] > 0.02 and uses[cuts.members[cut]].mean() < overlap:
            uses += cuts.members[cut]
            chosen.append(cut)
    return cuts.take(np.array(chosen, int))
