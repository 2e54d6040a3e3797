"""Valid inequalities for the master problem, and their separation.

A *rounded capacity cut* says that routes enter a set of customers at least as often as its demand needs.
A *subset-row cut* (Jepsen, Petersen, Spoorendonk and Pisinger, 2008) on three customers says that at most
one route visits two of them. To keep labelling cheap it has a limited *memory*: it counts two visits only
if the path between them stays on the sites in that memory (Pecin, Pessoa, Poggi and Uchoa, 2017).
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from irpkit.core.distances import Array
from irpkit.core.jit import INTERPRETED, inline, kernel
from irpkit.proofs.network import Routes

BITS = 62  # subset-row cuts that can have one site in their memory, in labelling


class Cuts(NamedTuple):
    """Rows of the form count >= limit. A subset-row cut counts -1 for two visits, and its limit is -1."""

    members: Array  # by cut and site, whether the site is in the cut's set
    memory: Array  # by cut and site, whether it is in the memory of a subset-row cut
    limits: Array  # the right-hand sides, which are positive for capacity cuts

    def take(self, which: Array | slice) -> "Cuts":
        return Cuts(self.members[which], self.memory[which], self.limits[which])

    def plus(self, other: "Cuts") -> "Cuts":
        return Cuts(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def counts(self, paths: Array) -> Array:
        """The coefficients, by route and cut."""
        members, memory = self.members.T.copy(), self.memory.T.copy()
        entries, pairs = np.zeros((2, len(paths), len(self.limits)), np.int8)
        inside, odd = np.zeros((2, *entries.shape), np.bool_)
        for sites in paths.T:
            member = members[sites]
            odd &= memory[sites]
            entries += member & ~inside
            pairs += member & odd
            inside, odd = member, odd ^ member
        return np.where(self.limits > 0, entries, -pairs)

    def discounts(self, duals: Array) -> Array:
        """By arc, the sum of the duals of the capacity cuts whose sets it enters."""
        paying = (self.limits > 0) & (duals > 0)
        return (~self.members[paying].T * duals[paying]) @ self.members[paying]


class CutBits(NamedTuple):
    """The subset-row cuts as bits, for labelling. Cuts whose memories are disjoint may share a bit.

    A path has a cut's bit set after an odd number of visits to its members, and pays the dual at the next.
    """

    member: Array  # by site, the bits that a visit flips
    kept: Array  # by arc, the bits of the cuts that have both its ends in their memory
    duals: Array  # by site and bit, the dual of that cut


def no_cuts(size: int) -> Cuts:
    return Cuts(np.zeros((0, size), np.bool_), np.zeros((0, size), np.bool_), np.zeros(0))


def no_cut_bits(size: int) -> CutBits:
    return CutBits(np.zeros(size, np.int64), np.zeros((size, size), np.int64), np.zeros((size, BITS)))


def cut_bits(cuts: Cuts, duals: Array) -> CutBits:
    """A cut for which no bit is free is left out, which only lowers the bound."""
    bits = no_cut_bits(cuts.members.shape[1])
    active = np.flatnonzero((cuts.limits < 0) & (duals > 0))
    for cut in active[np.argsort(-duals[active], kind="stable")]:
        memory = np.flatnonzero(cuts.memory[cut])
        for bit in np.flatnonzero(~bits.duals[memory].any(axis=0))[:1].tolist():
            bits.member[cuts.members[cut]] |= 1 << bit
            bits.kept[memory[:, None], memory] |= 1 << bit
            bits.duals[memory, bit] = duals[cut]
    return bits


@inline
def cut_cost(cuts: CutBits, site: int, bits: int) -> float:
    """The sum of the duals of the cuts that these bits stand for at a site."""
    total = 0.0
    while bits:
        total += cuts.duals[site, int(math.log2(bits & -bits)) if INTERPRETED else trailing_zeros(bits)]
        bits &= bits - 1
    return total


def vehicles_for(demand: Array, capacity: float) -> Array:
    return np.maximum(1, np.ceil(demand / capacity - 1e-9))


def violated_sets(flow: Array, demand: Array, capacity: float) -> Array:
    """Sets of customers that too few vehicles enter. `flow` between customers counts both directions."""
    count = len(demand)
    found, ties, order = [], np.zeros(count), np.zeros(count, np.int64)
    for seed in range(0, count, 1 + count // 300):
        if size := grow_set(flow, demand, capacity, seed, ties, order):
            found.append(np.bincount(order[:size], minlength=count))
    return np.unique(np.array(found, np.bool_).reshape(-1, count), axis=0)


@kernel
def grow_set(flow: Array, demand: Array, capacity: float, seed: int, ties: Array, order: Array) -> int:
    """Grow a set from `seed`, always by the customer with the most flow to it, and list it in `order`.

    Returns the size at which its capacity cut is violated most for that size, or 0.
    """
    for customer in range(len(ties)):
        ties[customer] = 0.0
    inside = load = best = 0.0
    chosen, best_size = seed, 0
    for size in range(1, min(len(ties), 400) + 1):
        order[size - 1] = chosen
        inside += ties[chosen]
        load += demand[chosen]
        ties[chosen] = -math.inf
        violation = inside - size + max(1.0, np.ceil(load / capacity - 1e-9))
        if violation > 0.02 and violation / size**0.5 > best:
            best, best_size = violation / size**0.5, size
        added = chosen
        for customer in range(len(ties)):
            ties[customer] += flow[added, customer]
            if ties[customer] > ties[chosen]:
                chosen = customer
    return best_size


def capacity_cuts(routes: Routes, shares: Array, demand: Array, capacity: float) -> Cuts:
    """Capacity cuts that these shares of routes violate. `demand` begins with the depot's 0."""
    flow = np.zeros((len(demand), len(demand)))
    np.add.at(flow, (np.roll(routes.paths, 1, axis=1), routes.paths), shares[:, None])
    sets = np.pad(violated_sets((flow + flow.T)[1:, 1:].copy(), demand[1:], capacity), ((0, 0), (1, 0)))
    cuts = Cuts(sets, sets, vehicles_for(sets @ demand, capacity))
    return _diverse(cuts, cuts.limits - shares @ cuts.counts(routes.paths), 3)


def subset_row_cuts(routes: Routes, shares: Array, size: int, limited: bool) -> Cuts:
    """Subset-row cuts that these shares violate. If `limited`, each has the least memory that they need."""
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
    cuts = _diverse(Cuts(members, members.copy(), -np.ones(len(ranked))), -ranked[:, 0], 2)
    for members, memory in zip(cuts.members, cuts.memory, strict=True):
        seen = members[routes.paths].cumsum(axis=1)
        memory[routes.paths[(seen == 1) & (seen[:, -1:] > 1)] if limited else slice(1, None)] = True
    return cuts


def _diverse(cuts: Cuts, violations: Array, overlap: float) -> Cuts:
    """The most violated cuts, but none whose customers are in `overlap` others on average."""
    uses, chosen = np.zeros(cuts.members.shape[1]), []
    for cut in np.argsort(-violations, kind="stable").tolist():
        if violations[cut] > 0.02 and uses[cuts.members[cut]].mean() < overlap:
            uses += cuts.members[cut]
            chosen.append(cut)
    return cuts.take(np.array(chosen, int))
