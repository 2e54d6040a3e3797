"""The pricing problem: cheapest routes under a capacity and time windows, by a labelling algorithm.

A *label* is a path from the depot. Labels are extended arc by arc, and one is dropped if another at its
site dominates it, or if a completion bound shows that it cannot end below 0.

Paths are ng-routes (Baldacci, Mingozzi and Roberti, 2011). Each customer *remembers* a few others, its
ng-neighbourhood, and a path may return to a customer once it has passed one that does not remember it.
Every real route is an ng-route, so their least cost is a lower bound. Limits have the checkers'
tolerance, so that no feasible route is lost.
"""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array, nearest
from irpkit.core.jit import fields, inline, kernel, step, table
from irpkit.core.model import TOLERANCE
from irpkit.core.run import Run
from irpkit.proofs.cuts import CutBits, cut_cost, no_cut_bits
from irpkit.proofs.network import Network, Path

MOST_LABELS = 3_000_000
MOST_REMEMBERED = 24
STEPS = 256  # of load and of time, in the completion bounds

LABEL = [
    *fields("cost time load"),  # net cost, time and load on leaving the last site
    ("key", "f8"),  # the share of the resources that is used, which orders the heap
    ("odd", "i8"),  # the subset-row cuts that it has visited an odd number of times, as in CutBits
    ("memory", "i4"),  # a bit for each remembered customer that the path must not revisit
    *fields("parent site index", "i4"),  # the label that it extends, its last site, its place in the pool
]
DONE, MORE, FULL = 0, 1, 2  # what a kernel reports: finished, to be called again, or out of room


class Dominance(NamedTuple):
    """The dominance rule. The default is exact; any other is faster, and may lose the cheapest path."""

    later: float = 0.0  # by how much a label may be later than one that it dominates
    heavier: float = 0.0  # by how much it may be heavier
    compared: int = -1  # the bits of memory that are compared; subset-row cuts count only if all are
    elementary: bool = False  # paths repeat no customer, but their visits are not compared


class Task(NamedTuple):
    """One pricing problem."""

    duals: Array  # by site, what a visit takes off the cost
    cuts: CutBits  # the subset-row cuts
    completion: Array  # [r, s, j] bounds the cost from reaching j on, after s steps of load (r = 0) or time
    dominance: Dominance  # the rule by which labels are dropped
    most: int  # the number of labels at which to give up


class Labels(NamedTuple):
    pool: Any  # all labels, in the order of their making
    at: Any  # for each site, copies of its labels by falling cost
    cheapest: Any  # for each site, the cheapest extended label that remembers no other customer
    counts: Array  # for each site, its labels in `at`
    heap: Array  # the labels that are yet to be extended
    sizes: Array  # of the pool and the heap
    near: Array  # near[j, k] is the customer that bit k of a memory at j stands for
    bit: Array  # bit[j, i] is that bit for customer i, or 0
    shared: Array  # shared[i, j] has the bits at i of the customers that j remembers too
    successors: Array  # by site: in [0] all, and in [1] those with something shared
    degrees: Array  # the lengths of those lists
    on_path: Array  # by site, whether the elementary path that is being extended has visited it


class Labeller:
    """Work space for pricing networks over one set of customers."""

    def __init__(self, distance: Array, remembered: int = 8) -> None:
        size = len(distance)
        room = min(MOST_LABELS, 2000 * size * size)
        self.work = Labels(
            pool=table(room, LABEL),
            at=table(room // size * size, LABEL).reshape(size, -1),
            cheapest=table(size, LABEL),
            counts=np.zeros(size, np.int64),
            heap=np.zeros(room, np.int64),
            sizes=np.zeros(2, np.int64),
            near=np.zeros((size, MOST_REMEMBERED), np.int32),
            bit=np.zeros((size, size), np.int32),
            shared=np.zeros((size, size), np.int32),
            successors=np.zeros((2, size, size), np.uint16),
            degrees=np.zeros((2, size), np.int64),
            on_path=np.zeros(size, np.bool_),
        )
        self.unbounded, self.no_cuts = np.full((2, STEPS + 1, size), -np.inf), no_cut_bits(size)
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
        duals: Array,
        dominance: Dominance,
        run: Run,
        cuts: CutBits | None = None,
        completion: Array | None = None,
        most: int = MOST_LABELS,
    ) -> bool:
        """Label all paths, which earn `duals` at their sites. False if room or time ran out."""
        work, completion = self.work, self.unbounded if completion is None else completion
        task = Task(duals, cuts or self.no_cuts, completion, dominance, min(most, len(work.pool)))
        work.counts[:], work.sizes[:], work.heap[0], work.cheapest["cost"] = 0, 1, 0, np.inf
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
    """Extend up to 2,000 labels from the heap, those that have used the least resources first."""
    sites, pool = network.sites, work.pool
    horizon, capacity = sites[0].due + TOLERANCE, network.capacity + TOLERANCE
    by_time = (task.dominance.later < horizon) / horizon
    by_load = (task.dominance.heavier < capacity) / capacity
    for _ in range(2000):
        if work.sizes[1] == 0:
            return DONE
        label = pool[_pop(work)]
        here, loaded = label.site, int(label.load * (STEPS / capacity))
        every, some = _advantage(work, task, label) if here else (0, 0)
        if every < 0:
            continue
        compared = task.dominance.compared
        unrestricted = label.memory & compared <= 1 and (label.odd == 0 or compared >= 0)
        if unrestricted and label.cost < work.cheapest[here].cost:
            work.cheapest[here] = label
        _mark_path(work, task, label, True)
        kind, completion, costs = int(every | some != 0), task.completion[0, loaded], network.cost[here]
        spent, left, carried, memory = label.cost, label.time, label.load, label.memory
        for position in range(work.degrees[kind, here]):
            there = work.successors[kind, here, position]
            cost, rival = spent + costs[there], work.cheapest[there]
            beaten = rival.cost <= cost - task.duals[there]
            if (cost + completion[there] > 0) | (beaten & _uses_less(task, rival, left, carried)):
                continue
            shared, site = work.shared[here, there], sites[there]
            start = max(left + network.travel[here, there], site.ready)
            time = start + site.service + site.growth * start
            load = carried + site.demand + site.uptake * (start - site.ready)
            if start > site.due + TOLERANCE or time + site.back > horizon or load > capacity:
                continue
            if cost + task.completion[1, int(start * (STEPS / horizon)), there] > 0:
                continue
            if shared & every != every or (some and not shared & some):
                continue
            if work.on_path[there] or memory & work.bit[here, there]:
                continue
            if beaten and _uses_less(task, rival, time, load):
                continue
            if work.sizes[0] == task.most or work.counts[there] == work.at.shape[1]:
                _mark_path(work, task, label, False)
                return FULL
            new, odd = pool[work.sizes[0]], label.odd & task.cuts.kept[here, there]
            new.cost = cost - task.duals[there] + cut_cost(task.cuts, there, odd & task.cuts.member[there])
            new.odd = odd ^ task.cuts.member[there]
            new.time, new.load, new.key = time, load, time * by_time + load * by_load
            itself = int(not task.dominance.elementary)  # a site is bit 0 of its own memory
            new.memory = _translated(work, here, there, label.memory & shared) | itself
            new.site, new.parent, new.index = there, label.index, work.sizes[0]
            _insert(work, task, new)
        _mark_path(work, task, label, False)
    return MORE


@inline
def _translated(work: Labels, here: int, there: int, memory: int) -> int:
    """A memory at one site, in the bits of another site."""
    carried, position = 0, 0
    while memory >> position:
        if memory >> position & 1:
            carried |= work.bit[there, work.near[here, position]]
        position += 1
    return carried


@inline
def _uses_less(task: Task, a: Any, time: float, load: float) -> bool:
    """Whether label a is no later and no heavier than this, as far as the dominance rule looks."""
    return (a.time <= time + task.dominance.later) & (a.load <= load + task.dominance.heavier)


@inline
def _stays_cheaper(task: Task, a: Any, b: Any) -> bool:
    """Whether a, which is cheaper than b, stays so after the cuts' duals that only a may have to pay."""
    return task.dominance.compared >= 0 or a.cost + cut_cost(task.cuts, b.site, a.odd & ~b.odd) <= b.cost


@inline
def _insert(work: Labels, task: Task, new: Any) -> None:
    """Add a new label to its site's list and to the heap, unless another dominates it."""
    at, count = work.at[new.site], work.counts[new.site]
    position, high = 0, count
    while position < high:
        middle = (position + high) // 2
        position, high = (position, middle) if at[middle].cost <= new.cost else (middle + 1, high)
    for cheaper in range(position, count):
        a = at[cheaper]
        freer = a.memory & ~new.memory & task.dominance.compared == 0
        if freer and _uses_less(task, a, new.time, new.load) and _stays_cheaper(task, a, new):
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
def _advantage(work: Labels, task: Task, label: Any) -> tuple[int, int]:
    """The customers that a label may still visit, and labels that otherwise dominate it may not.

    Returns two sets of bits. The label need only go on to sites that remember every bit of the first, and
    some bit of the second unless that is 0. If it is dominated, it leaves its site's list, and the first
    is -1.
    """
    at, count = work.at[label.site], work.counts[label.site]
    position, every, some = count - 1, 0, 0
    while at[position].index != label.index:
        a, position = at[position], position - 1
        if every >= 0 and _uses_less(task, a, label.time, label.load) and _stays_cheaper(task, a, label):
            only = a.memory & ~label.memory & task.dominance.compared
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
    """Take the label with the least key from the heap."""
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
def _mark_path(work: Labels, task: Task, label: Any, mark: bool) -> None:
    """If paths are elementary, set or clear `on_path` for all the customers of one."""
    index = label.index if task.dominance.elementary else 0
    while index > 0:
        work.on_path[work.pool[index].site] = mark

        index = work.pool[index].parent
