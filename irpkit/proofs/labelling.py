"""Cheapest routes under a capacity and time windows, by labelling.

Exact pricing allows ng-routes (Baldacci, Mingozzi and Roberti, 2011): a path may return to a
customer once it has been at another that does not remember it. Every real route is an ng-route, so
their least cost is a bound. Limits have the checkers' tolerance, so that no feasible route is lost.
"""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array, nearest
from irpkit.core.jit import fields, inline, kernel, step, table
from irpkit.core.model import TOLERANCE
from irpkit.core.run import Run
from irpkit.proofs.cuts import Tolls, no_tolls, toll
from irpkit.proofs.network import Network, Path

MOST_LABELS = 3_000_000
MOST_REMEMBERED = 24
STEPS = 256  # of load and of time, in the completion bounds

# `memory` has a bit for each remembered customer that the path must not revisit; `odd` is as in Tolls.
LABEL = fields("cost time load key") + fields("odd", "i8") + fields("memory parent site index", "i4")
DONE, MORE, FULL = 0, 1, 2


class Rigour(NamedTuple):
    """What dominance overlooks. That is fast, and may lose the cheapest path."""

    later: float = 0.0  # by how much a path may be later, or heavier, than one that it dominates
    heavier: float = 0.0
    compared: int = -1  # the bits of memory that count; tolls do only if all do
    elementary: bool = False  # paths then have no memory, and repeat no customer


class Task(NamedTuple):
    """`ahead[0, s, j]` bounds the cost from reaching site j until the end, for a path that has used s
    steps of the capacity, and `ahead[1]` the same for time. Paths that cannot end below 0 are dropped."""

    prizes: Array
    tolls: Tolls
    ahead: Array
    rigour: Rigour
    most: int  # labels


class Labels(NamedTuple):
    pool: Any
    at: Any  # for each site, copies of its labels by falling cost
    champions: Any  # for each site, the cheapest extended label that remembers no other
    counts: Array
    heap: Array
    sizes: Array  # of the pool and the heap
    near: Array  # near[j, k] is the customer that bit k of a memory at j stands for
    bit: Array  # bit[j, i] is that bit for customer i, or 0
    shared: Array  # shared[i, j] has the bits at i of the customers that j remembers too
    successors: Array  # by site: in [0] all, and in [1] those with something shared
    degrees: Array
    barred: Array


class Labeller:
    """Work space for pricing networks over one set of customers."""

    def __init__(self, distance: Array, remembered: int = 8) -> None:
        size = len(distance)
        room = min(MOST_LABELS, 2000 * size * size)
        self.work = Labels(
            pool=table(room, LABEL),
            at=table(room // size * size, LABEL).reshape(size, -1),
            champions=table(size, LABEL),
            counts=np.zeros(size, np.int64),
            heap=np.zeros(room, np.int64),
            sizes=np.zeros(2, np.int64),
            near=np.zeros((size, MOST_REMEMBERED), np.int32),
            bit=np.zeros((size, size), np.int32),
            shared=np.zeros((size, size), np.int32),
            successors=np.zeros((2, size, size), np.uint16),
            degrees=np.zeros((2, size), np.int64),
            barred=np.zeros(size, np.bool_),
        )
        self.unbounded, self.free = np.full((2, STEPS + 1, size), -np.inf), no_tolls(size)
        others = nearest(distance[1:, 1:], remembered - 1).astype(np.int64) + 1
        self.remember([(site, other) for site, row in enumerate(others, 1) for other in (site, *row)])
        self.allow(np.ones((size, size), np.bool_))

    def remember(self, pairs: list[tuple[int, int]]) -> None:
        """Let each pair's site remember its customer, if there is room. Call `allow` afterwards."""
        near, bit = self.work.near, self.work.bit
        for site, customer in pairs:
            if not bit[site, customer] and (count := np.count_nonzero(near[site])) < MOST_REMEMBERED:
                near[site, count], bit[site, customer] = customer, 1 << count
        self.work.shared[:] = bit.astype(float) @ (bit > 0).T

    def allow(self, arcs: Array) -> None:
        """Use only these arcs from now on."""
        lists = np.stack([arcs, arcs & (self.work.shared > 0)])
        lists[:, :, 0] = False
        self.work.successors[:] = np.argsort(~lists, axis=2, kind="stable")
        self.work.degrees[:] = lists.sum(axis=2)

    def run(
        self,
        network: Network,
        prizes: Array,
        rigour: Rigour,
        run: Run,
        tolls: Tolls | None = None,
        ahead: Array | None = None,
        most: int = MOST_LABELS,
    ) -> bool:
        """Label all paths, which earn `prizes` at their sites. False if room or time ran out."""
        work, ahead = self.work, self.unbounded if ahead is None else ahead
        task = Task(prizes, tolls or self.free, ahead, rigour, min(most, len(work.pool)))
        work.counts[:], work.sizes[:], work.heap[0], work.champions["cost"] = 0, 1, 0, np.inf
        work.pool[0] = (0.0, network.sites["ready"][0], 0.0, 0.0, 0, 0, -1, 0, 0)
        while (state := extend_labels(network, task, work)) == MORE:
            if run.over():
                return False
        return state == DONE

    @property
    def labels(self) -> Any:
        return self.work.pool[: self.work.sizes[0]]

    def closed(self, network: Network) -> tuple[Array, Array, Array]:
        """The labels that can return in time: their indices, costs and return times."""
        labels = self.labels
        sites = labels["site"].astype(np.int64)
        times = labels["time"] + network.travel[:, 0][sites]
        indices = np.flatnonzero((times <= network.sites["due"][0] + TOLERANCE) & (sites > 0))
        return indices, (labels["cost"] + network.cost[:, 0][sites])[indices], times[indices]

    def path(self, index: int) -> Path:
        sites, parents, path = self.work.pool["site"], self.work.pool["parent"], []
        while index > 0:
            path.append(int(sites[index]))
            index = parents[index]
        return tuple(reversed(path))


@kernel
def extend_labels(network: Network, task: Task, work: Labels) -> int:
    """Take up to 2,000 labels from the heap, those that have used least first, and extend them."""
    sites, pool = network.sites, work.pool
    horizon, capacity = sites[0].due + TOLERANCE, network.capacity + TOLERANCE
    by_time, by_load = (task.rigour.later < horizon) / horizon, (task.rigour.heavier < capacity) / capacity
    for _ in range(2000):
        if work.sizes[1] == 0:
            return DONE
        label = pool[_pop(work)]
        here, loaded = label.site, int(label.load * (STEPS / capacity))
        every, some = _edge(work, task, label) if here else (0, 0)
        if every < 0:
            continue
        bare = label.memory & task.rigour.compared <= 1 and (label.odd == 0 or task.rigour.compared >= 0)
        if bare and label.cost < work.champions[here].cost:
            work.champions[here] = label
        _bar(work, task, label, True)
        kind, ahead, costs = int(every | some != 0), task.ahead[0, loaded], network.cost[here]
        spent, left, carried, memory = label.cost, label.time, label.load, label.memory
        for position in range(work.degrees[kind, here]):
            there = work.successors[kind, here, position]
            cost, champion = spent + costs[there], work.champions[there]
            beaten = champion.cost <= cost - task.prizes[there]
            if (cost + ahead[there] > 0) | (beaten & _leaner(task, champion, left, carried)):
                continue
            shared, site = work.shared[here, there], sites[there]
            start = max(left + network.travel[here, there], site.ready)
            time = start + site.service + site.growth * start
            load = carried + site.demand + site.uptake * (start - site.ready)
            if start > site.due + TOLERANCE or time + site.back > horizon or load > capacity:
                continue
            if cost + task.ahead[1, int(start * (STEPS / horizon)), there] > 0:
                continue
            if shared & every != every or (some and not shared & some):
                continue
            if work.barred[there] or memory & work.bit[here, there]:
                continue
            if beaten and _leaner(task, champion, time, load):
                continue
            if work.sizes[0] == task.most or work.counts[there] == work.at.shape[1]:
                _bar(work, task, label, False)
                return FULL
            new, odd = pool[work.sizes[0]], label.odd & task.tolls.kept[here, there]
            new.cost = cost - task.prizes[there] + toll(task.tolls, there, odd & task.tolls.member[there])
            new.odd = odd ^ task.tolls.member[there]
            new.time, new.load, new.key = time, load, time * by_time + load * by_load
            new.memory = _carried(work, here, there, label.memory & shared) | int(
                not task.rigour.elementary
            )
            new.site, new.parent, new.index = there, label.index, work.sizes[0]
            _file(work, task, new)
        _bar(work, task, label, False)
    return MORE


@inline
def _carried(work: Labels, here: int, there: int, memory: int) -> int:
    """A memory at one site in the bits of another."""
    carried, position = 0, 0
    while memory >> position:
        if memory >> position & 1:
            carried |= work.bit[there, work.near[here, position]]
        position += 1
    return carried


@inline
def _leaner(task: Task, a: Any, time: float, load: float) -> bool:
    return (a.time <= time + task.rigour.later) & (a.load <= load + task.rigour.heavier)


@inline
def _spares_tolls(task: Task, a: Any, b: Any) -> bool:
    """Whether a, which is cheaper than b, stays so after the tolls that only it may have to pay."""
    return task.rigour.compared >= 0 or a.cost + toll(task.tolls, b.site, a.odd & ~b.odd) <= b.cost


@inline
def _file(work: Labels, task: Task, new: Any) -> None:
    """Keep a new label unless another dominates it."""
    at, count = work.at[new.site], work.counts[new.site]
    position, high = 0, count
    while position < high:
        middle = (position + high) // 2
        position, high = (position, middle) if at[middle].cost <= new.cost else (middle + 1, high)
    for cheaper in range(position, count):
        a = at[cheaper]
        freer = a.memory & ~new.memory & task.rigour.compared == 0
        if freer and _leaner(task, a, new.time, new.load) and _spares_tolls(task, a, new):
            return
    for moved in range(count, position, -1):
        at[moved] = at[moved - 1]
    at[position] = new
    work.counts[new.site] += 1
    work.sizes[0] += 1
    hole = work.sizes[1]
    work.sizes[1] += 1
    while hole > 0 and work.pool[work.heap[(hole - 1) // 2]].key > new.key:
        work.heap[hole] = work.heap[(hole - 1) // 2]
        hole = (hole - 1) // 2
    work.heap[hole] = new.index


@inline
def _edge(work: Labels, task: Task, label: Any) -> tuple[int, int]:
    """What a label has over cheaper and leaner ones: customers that it may still visit and they may not.

    It need only go on to sites that remember every bit of the first number, and some bit of the second
    unless that is 0. If it has nothing over one of them, it leaves its site's list, and the first is -1.
    """
    at, count = work.at[label.site], work.counts[label.site]
    position, every, some = count - 1, 0, 0
    while at[position].index != label.index:
        a, position = at[position], position - 1
        if every >= 0 and _leaner(task, a, label.time, label.load) and _spares_tolls(task, a, label):
            only = a.memory & ~label.memory & task.rigour.compared
            if only & (only - 1):
                some = only
            else:
                every |= only if only else -1
    if every < 0:
        for moved in range(position, count - 1):
            at[moved] = at[moved + 1]
        work.counts[label.site] -= 1
    return every, some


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
def _bar(work: Labels, task: Task, label: Any, barred: bool) -> None:
    """Where there is no memory, mark or unmark all the customers of a path."""
    index = label.index if task.rigour.elementary else 0
    while index > 0:
        work.barred[work.pool[index].site] = barred
        index = work.pool[index].parent
