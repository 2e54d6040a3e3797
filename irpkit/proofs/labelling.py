"""Cheapest routes under a capacity and time windows, by labelling.

Exact pricing allows ng-routes (Baldacci, Mingozzi and Roberti, 2011): a path may return to a
customer once it has been at another that does not count it among its near neighbours. Every real
route is an ng-route, so their least cost is a bound. Limits have the checkers' tolerance, so that no
feasible route is lost.
"""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array, nearest
from irpkit.core.jit import fields, inline, kernel, step, table
from irpkit.core.model import TOLERANCE
from irpkit.core.run import Run

MOST_LABELS = 3_000_000

Path = tuple[int, ...]  # customers, counted from 1

SITE = fields("ready due service growth demand back")
LABEL = [*fields("cost time load"), ("memory", "u4"), ("parent", "i4")]
LABEL += [("site", "i4"), ("index", "i4"), ("key", "f8")]


class Network(NamedTuple):
    """Site 0 is the depot: routes leave at its `ready` and are back by its `due`.

    Service that starts at time t lasts service + growth * t. `back` is a lower bound on the time
    from a site to the depot.
    """

    cost: Array
    travel: Array
    sites: Any
    capacity: float


def duration(network: Network, path: Path) -> float:
    """When a route is back at the depot."""
    time, sites = network.sites["ready"][0], network.sites[list(path)].tolist()
    for here, there, (ready, _, service, growth, *_) in zip((0, *path), path, sites, strict=False):
        time = max(time + network.travel[here, there], ready) * (1 + growth) + service
    return time + network.travel[path[-1], 0]


class Labels(NamedTuple):
    pool: Any
    at: Any  # for each site, copies of its labels by falling cost
    counts: Array
    heap: Array
    sizes: Array  # of the pool and the heap
    near: Array  # near[j, k] is the customer that bit k of a memory at j stands for
    bit: Array  # bit[j, i] is that bit for customer i, or 0
    barred: Array


class Labeller:
    """Work space for pricing networks over one set of customers."""

    def __init__(self, distance: Array, remembered: int = 8) -> None:
        size = len(distance)
        others = nearest(distance[1:, 1:], remembered - 1).astype(np.int64) + 1
        near = np.zeros((size, 1 + others.shape[1]), np.int64)
        near[1:] = np.column_stack([np.arange(1, size), others])
        bit = np.zeros((size, size), np.uint32)
        np.put_along_axis(bit[1:], near[1:], (1 << np.arange(near.shape[1])).astype(np.uint32), 1)
        room = min(MOST_LABELS, 2000 * size * size)
        at = table(room, LABEL)[: room // size * size].reshape(size, -1)
        counts, heap, sizes = (np.zeros(count, np.int64) for count in (size, room, 2))
        barred = np.zeros(size, np.bool_)
        self.work = Labels(table(room, LABEL), at, counts, heap, sizes, near, bit, barred)

    def run(self, network: Network, prizes: Array, exact: bool, run: Run) -> bool:
        """Label all paths, which earn `prizes` at their sites. False if room or time ran out.

        Unless `exact`, paths repeat no customer but dominance ignores whom they visited. That is
        fast, and may lose the cheapest.
        """
        work = self.work
        work.counts[:], work.sizes[:], work.heap[0] = 0, 1, 0
        work.pool[0] = (0.0, network.sites["ready"][0], 0.0, 0, -1, 0, 0, 0.0)
        while (state := extend_labels(network, prizes, work, exact)) == MORE:
            if run.over():
                return False
        return state == DONE

    def closed(self, network: Network) -> tuple[Array, Array, Array]:
        """The labels that can return in time: their indices, costs and return times."""
        labels = self.work.pool[: self.work.sizes[0]]
        times = labels["time"] + network.travel[labels["site"], 0]
        indices = np.flatnonzero((times <= network.sites["due"][0] + TOLERANCE) & (labels["site"] > 0))
        costs = labels["cost"][indices] + network.cost[labels["site"][indices], 0]
        return indices, costs, times[indices]

    def path(self, index: int) -> Path:
        sites, parents, path = self.work.pool["site"], self.work.pool["parent"], []
        while index > 0:
            path.append(int(sites[index]))
            index = parents[index]
        return tuple(reversed(path))


DONE, MORE, FULL = 0, 1, 2


@kernel
def extend_labels(network: Network, prizes: Array, work: Labels, exact: bool) -> int:
    """Take up to 500 labels from the heap, those that have used least first, and extend them."""
    sites, pool = network.sites, work.pool
    horizon = sites[0].due + TOLERANCE
    for _ in range(500):
        if work.sizes[1] == 0:
            return DONE
        label = pool[_pop(work)]
        if label.site > 0 and _withdrawn(work, label):
            continue
        _bar(work, label, exact, True)
        for there in range(1, len(sites)):
            site = sites[there]
            start = max(label.time + network.travel[label.site, there], site.ready)
            time, load = start + site.service + site.growth * start, label.load + site.demand
            if work.barred[there] or start > site.due + TOLERANCE or time + site.back > horizon:
                continue
            if load > network.capacity + TOLERANCE:
                continue
            if work.sizes[0] == len(pool) or work.counts[there] == work.at.shape[1]:
                _bar(work, label, exact, False)
                return FULL
            new = pool[work.sizes[0]]
            new.cost = label.cost + network.cost[label.site, there] - prizes[there]
            new.time, new.load, new.memory = time, load, exact
            for position in range(work.near.shape[1] if exact else 0):
                if label.memory >> position & 1:
                    new.memory |= work.bit[there, work.near[label.site, position]]
            new.site, new.parent, new.index = there, label.index, work.sizes[0]
            new.key = time / horizon + load / (network.capacity + TOLERANCE)
            _file(work, new)
        _bar(work, label, exact, False)
    return MORE


@inline
def _dominates(a: Any, b: Any) -> bool:
    """Given that a costs no more than b."""
    return a.time <= b.time and a.load <= b.load and a.memory & b.memory == a.memory


@inline
def _file(work: Labels, new: Any) -> None:
    """Keep a new label unless another dominates it."""
    at, count = work.at, work.counts[new.site]
    position = count
    while position > 0 and at[new.site, position - 1].cost <= new.cost:
        position -= 1
        if _dominates(at[new.site, position], new):
            return
    for moved in range(count, position, -1):
        at[new.site, moved] = at[new.site, moved - 1]
    at[new.site, position] = new
    work.counts[new.site] += 1
    work.sizes[0] += 1
    hole = work.sizes[1]
    work.sizes[1] += 1
    while hole > 0 and work.pool[work.heap[(hole - 1) // 2]].key > new.key:
        work.heap[hole] = work.heap[(hole - 1) // 2]
        hole = (hole - 1) // 2
    work.heap[hole] = new.index


@inline
def _withdrawn(work: Labels, label: Any) -> bool:
    """Take a label off its site's list if one that came later dominates it."""
    at, count = work.at, work.counts[label.site]
    position, dominated = count - 1, False
    while at[label.site, position].index != label.index:
        dominated = dominated or _dominates(at[label.site, position], label)
        position -= 1
    if dominated:
        for moved in range(position, count - 1):
            at[label.site, moved] = at[label.site, moved + 1]
        work.counts[label.site] -= 1
    return dominated


@inline
def _pop(work: Labels) -> int:
    heap, pool = work.heap, work.pool
    work.sizes[1] -= 1
    top, size = heap[0], work.sizes[1]
    last, hole = heap[size], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and pool[heap[child + 1]].key < pool[heap[child]].key:
            child += 1
        if pool[heap[child]].key >= pool[last].key:
            break
        heap[hole], hole = heap[child], child
    heap[hole] = last
    return top


@step
def _bar(work: Labels, label: Any, exact: bool, barred: bool) -> None:
    """Mark, or unmark, the customers that may not come next."""
    if exact:
        for position in range(work.near.shape[1]):
            if label.memory >> position & 1:
                work.barred[work.near[label.site, position]] = barred
    else:
        index = label.index
        while index > 0:
            work.barred[work.pool[index].site] = barred
            index = work.pool[index].parent
