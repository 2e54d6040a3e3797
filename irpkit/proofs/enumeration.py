"""Route enumeration: dynamic programming over sets of customers, with completion bounds."""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel, table
from irpkit.core.model import NEVER, TOLERANCE
from irpkit.core.run import Run
from irpkit.proofs.cuts import CutBits, cut_cost, no_cut_bits
from irpkit.proofs.labelling import DONE, FULL, MORE, STEPS
from irpkit.proofs.network import Network

MOST_PATHS = 4_000_000
WORD = 60  # sites whose bits fit in one integer

PATH = [
    *fields("cost net time load"),  # cost, net cost, time and load on leaving the last site
    *fields("busy start"),  # the time spent driving and serving, and the latest departure from the depot
    ("odd", "i8"),  # the subset-row cuts that it has visited an odd number of times, as in CutBits
    ("hash", "i8"),  # of its set of customers
    *fields("parent site", "i4"),  # the path that it extends, and its last site
    ("twin", "i4"),  # the previous path in its slot of the hash table
    ("dominated", "?"),  # by a path that was made later
]


class Cutoff(NamedTuple):
    """Which routes to list."""

    arcs: Array  # their costs less the duals of capacity cuts
    duals: Array  # by site
    cuts: CutBits  # the subset-row cuts
    completion: Array  # bounds, as in `labelling.Task`
    limit: float  # the largest net cost of a listed route


class Paths(NamedTuple):
    pool: Any  # all paths, in the order of their making
    sets: Array  # by path, the bits of its sites
    latest: Array  # the hash table: by slot, the last path that fell into it
    keys: Array  # by site, its part of a hash
    sizes: Array  # of the pool, and of the part that has been extended


def all_routes(
    network: Network, run: Run, cutoff: Cutoff | None = None, longest: float = NEVER, most: int = MOST_PATHS
) -> Array | None:
    """For each set of customers, the cheapest route, and among those the quickest.

    A route may last `longest` if it leaves as late as it can; with that limit, service times must not grow.
    Returns None if there are over `most` partial routes, or if the run ends first.
    """
    size = len(network.sites)
    unbounded = np.full((2, STEPS + 1, size), -np.inf)
    cutoff = cutoff or Cutoff(network.cost, np.zeros(size), no_cut_bits(size), unbounded, np.inf)
    most, keys = min(most, 1000 << min(size, 20)), np.random.default_rng(0).integers(2**60, size=size)
    sets = np.zeros((most, 1 + size // WORD), np.int64)
    work = Paths(table(most, PATH), sets, np.zeros(most, np.int32), keys, np.array([1, 0]))
    work.pool["time"][0], work.pool["start"][0] = network.sites["ready"][0], NEVER
    while (state := extend_paths(network, cutoff, longest, work)) == MORE and not run.over():
        pass
    if state != DONE:
        return None
    pool = work.pool[: work.sizes[0]]
    sites, home = pool["site"], network.travel[pool["site"], 0]
    ends = pool["time"] + home
    good = (ends <= network.sites["due"][0] + TOLERANCE) & (sites > 0) & ~pool["dominated"]
    good &= np.maximum(pool["busy"] + home, ends - pool["start"]) <= longest + TOLERANCE
    lasts = np.flatnonzero(good & (pool["net"] + cutoff.arcs[sites, 0] <= cutoff.limit))
    costs = pool["cost"][lasts] + network.cost[sites[lasts], 0]
    lasts = lasts[np.lexsort([ends[lasts], costs, *sets[lasts].T])]
    return _walk(pool, lasts[np.diff(sets[lasts], axis=0, prepend=-1).any(axis=1)])


def _walk(pool: Any, lasts: Array) -> Array:
    """The paths that end in these, as in Routes."""
    parents, sites, lengths, at = pool["parent"].copy(), pool["site"].copy(), 0 * lasts, lasts
    while at.any():
        lengths, at = lengths + (at > 0), parents[at]
    paths = np.zeros((len(lasts), 1 + lengths.max(initial=0)), np.int16)
    while lasts.any():
        paths[np.arange(len(paths)), lengths - 1] = sites[lasts]  # a finished path writes its last 0
        lengths, lasts = np.maximum(0, lengths - 1), parents[lasts]
    return paths


@kernel
def extend_paths(network: Network, cutoff: Cutoff, longest: float, work: Paths) -> int:
    """Extend up to 20,000 paths in the order of their making, so all of one length before the next."""
    sites = network.sites
    pool = work.pool
    cuts = cutoff.cuts
    horizon = sites[0].due + TOLERANCE
    capacity = network.capacity + TOLERANCE
    for index in range(work.sizes[1], work.sizes[1] + 20_000):
        if index == work.sizes[0]:
            return DONE
        path = pool[index]
        work.sizes[1] = index + 1
        if path.dominated:
            continue
        here = path.site
        loaded = int(path.load * (STEPS / capacity))
        for there in range(1, len(sites)):
            net = path.net + cutoff.arcs[here, there]
            if net + cutoff.completion[0, loaded, there] > cutoff.limit:
                continue
            site = sites[there]
            arc = network.travel[here, there]
            start = max(path.time + arc, site.ready)
            load = path.load + site.demand + site.uptake * (start - site.ready)
            time = start + site.service + site.growth * start
            busy = path.busy + arc + site.service
            if start > site.due + TOLERANCE or time + site.back > horizon or load > capacity:
                continue
            if net + cutoff.completion[1, int(start * (STEPS / horizon)), there] > cutoff.limit:
                continue
            word = there // WORD
            bit = 1 << there % WORD
            too_long = max(busy, time - path.start) + site.back > longest + TOLERANCE
            if work.sets[index, word] & bit or too_long:
                continue
            if work.sizes[0] == len(pool):
                return FULL
            new = pool[work.sizes[0]]
            odd = path.odd & cuts.kept[here, there]
            new.cost = path.cost + network.cost[here, there]
            new.odd = odd ^ cuts.member[there]
            new.net = net - cutoff.duals[there] + cut_cost(cuts, there, odd & cuts.member[there])
            new.time = time
            new.load = load
            new.busy = 0.0
            new.start = NEVER
            if longest < NEVER:
                new.busy = busy
                new.start = max(sites[0].ready, min(path.start, site.due - path.busy - arc))
            new.parent = index
            new.site = there
            new.hash = path.hash ^ work.keys[there]
            for each in range(work.sets.shape[1]):
                work.sets[work.sizes[0], each] = work.sets[index, each] | (bit if each == word else 0)
            _keep(work, work.sizes[0])
    return MORE


@inline
def _dominates(a: Any, b: Any) -> bool:
    """Whether path a is at least as good as b in cost and in every resource."""
    lighter = a.load <= b.load * (1 + 1e-14)  # equal sums may be rounded differently
    return a.cost <= b.cost and a.time <= b.time and a.busy <= b.busy and a.start >= b.start and lighter


@inline
def _keep(work: Paths, index: int) -> None:
    """Keep a new path unless another through the same customers, to the same last one, dominates it."""
    new = work.pool[index]
    slot = (new.hash + work.keys[new.site]) % len(work.latest)
    twin = new.twin = work.latest[slot]
    while twin:
        old = work.pool[twin]
        if old.hash == new.hash and old.site == new.site and _same_customers(work, twin, index):
            if _dominates(old, new):
                return
            if _dominates(new, old):
                old.dominated = True
        twin = old.twin
    work.latest[slot] = index
    work.sizes[0] += 1


@inline
def _same_customers(work: Paths, one: int, other: int) -> bool:
    """Whether two paths visit the same customers, which equal hashes only make likely."""
    same = True
    for word in range(work.sets.shape[1]):
        same = same and work.sets[one, word] == work.sets[other, word]
    return same
