"""Section 2: framing links, the sharing areas and the link base. Links are tuples of places."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array

Link = tuple[int, ...]
Edges = set[tuple[int, int]]

BARRED_TYPES = (1, 2)  # of links that may not enter the base; see `SharingAreas.classify`


class Plan(NamedTuple):
    cost: float  # its length
    routes: list[tuple[int, Link]]  # a depot and its customers

    def edges(self) -> Edges:
        """The pairs of consecutive customers, in both directions."""
        forward = {edge for _, route in self.routes for edge in pairwise(route)}
        return forward | {(b, a) for a, b in forward}


class LocalOptimum(NamedTuple):
    plan: Plan  # the local optimum itself
    worst_before: Plan  # the longest plan between the previous local optimum and this one


def lies_in(link: Link, edges: Edges) -> bool:
    return edges.issuperset(pairwise(link))


def chains(plan: Plan, edges: Edges) -> Iterator[tuple[Link, int]]:
    """The longest pieces of the plan's routes that consist of `edges`, each with its depot."""
    for depot, route in plan.routes:
        cuts = [index for index, edge in enumerate(pairwise(route), 1) if edge not in edges]
        for start, end in pairwise([0, *cuts, len(route)]):
            if end - start > 1:
                yield route[start:end], depot


def near_best(optima: Sequence[LocalOptimum], tolerance: float) -> list[LocalOptimum]:
    """2.3.1 (a): the local optima within Δs_max of the period's best."""
    least = min(optimum.plan.cost for optimum in optima)
    return [optimum for optimum in optima if optimum.plan.cost <= least * (1 + tolerance)]


def candidates(optima: Sequence[LocalOptimum], best: Plan) -> dict[Link, int]:
    """2.3.1 (b)-(d): what a descent to a local optimum created and the period's best has too."""
    created = (optimum.plan.edges() - optimum.worst_before.edges() for optimum in optima)
    return {link: depot for edges in created for link, depot in chains(best, edges)}


def pieces(plan: Plan, size: int) -> dict[Link, int]:
    """The plan's routes, cut into chains of at most `size` customers, each with its depot."""
    return {
        route[start : start + size]: depot
        for depot, route in plan.routes
        for start in range(0, len(route), size)
    }


class SharingAreas:
    """2.3.2: depot i reaches border[i, j] of the way to depot j. Two depots share what both reach."""

    def __init__(self, from_depots: Array, border: float) -> None:
        self.from_depots = from_depots  # a row a depot, a column a place
        self.apart = from_depots[:, : len(from_depots)]
        self.border = np.full(self.apart.shape, border)

    def classify(self, link: Link) -> tuple[int, tuple[int, int] | None]:
        """The link's type, 0 if it avoids all sharing areas. For type 3, also the depots (i, j).

        Type 1 lies within a sharing area, type 2 crosses it, and type 3 enters it from i's side.
        """
        distance = self.from_depots[:, link]
        reached = distance[:, None, :] <= (self.border * self.apart)[:, :, None]
        shared = reached & reached.transpose(1, 0, 2)
        entered = None
        for i, j in np.argwhere(np.triu(shared.any(axis=2), 1)).tolist():
            sides = set((distance[i] <= distance[j])[~shared[i, j]].tolist())
            if len(sides) != 1:
                return (2 if sides else 1), None
            entered = entered or ((i, j) if True in sides else (j, i))
        return (3 if entered else 0), entered

    def move(self, depots: tuple[int, int], step: float) -> None:
        """2.3.3 (b): a link from i's side moves δ[j, i]."""
        i, j = depots
        self.border[j, i] = min(1.0, max(0.0, self.border[j, i] + step))


@dataclass
class Entry:
    depot: int  # that served the link in its best plan
    best: float  # s*, the least cost of a plan that gave the link
    occurrences: int = 0  # how often it was admitted
    compared: int = 0  # c, how often it was looked for in the current plan
    used: int = 0  # u(c), how often it was found there
    probation: tuple[int, int] | None = None  # the depots of a type 3 link not yet inspected


class LinkBase:
    def __init__(self, sizes: tuple[int, int], areas: SharingAreas) -> None:
        self.shortest, self.longest = sizes
        self.areas = areas
        self.entries: dict[Link, Entry] = {}
        self.updates = 0  # how often a link has entered the base or been updated in it

    def admit(self, link: Link, depot: int, cost: float) -> None:
        """2.3.4: enter or update a link of a fitting size, its parts, and their reversals."""
        if not self.shortest <= len(link) <= self.longest or self.areas.classify(link)[0] in BARRED_TYPES:
            return
        for size in range(self.shortest, len(link) + 1):
            for start in range(len(link) - size + 1):
                part = link[start : start + size]
                kind, depots = self.areas.classify(part)
                if kind in BARRED_TYPES:
                    continue
                for directed in (part, part[::-1]):
                    entry = self.entries.setdefault(directed, Entry(depot, cost, probation=depots))
                    entry.occurrences += 1
                    self.updates += 1
                    if cost < entry.best:
                        entry.best = cost
                        entry.depot = depot

    def review(self, current: Edges, best: Edges, least_usage: float) -> None:
        """2.4: delete links that current plans seldom hold, unless the best plan does."""
        for link, entry in list(self.entries.items()):
            entry.compared += 1
            entry.used += lies_in(link, current)
            if entry.used < least_usage * entry.compared and not lies_in(link, best):
                del self.entries[link]

    def select(self, rng: np.random.Generator) -> dict[Link, int]:
        """2.5: draw links with weights 1 / s*, dropping those that overlap one already drawn.

        Sorting by exponential times with these rates gives the order of repeated roulette spins.
        """
        links = list(self.entries)
        times = rng.exponential([entry.best for entry in self.entries.values()])
        chosen, taken = {}, set[int]()
        for link in (links[index] for index in np.argsort(times, kind="stable")):
            if taken.isdisjoint(link):
                chosen[link] = self.entries[link].depot
                taken.update(link)
        return chosen

    def inspect(self, used: Iterable[Link], improved: bool, step: float) -> None:
        """2.3.2 (c) and 2.3.3: judge the type 3 links in use. Each border moves at most once."""
        borders = set()
        for link in used:
            for directed in (link, link[::-1]):
                if (entry := self.entries.get(directed)) and entry.probation:
                    borders.add(entry.probation)
                    entry.probation = None
                    if not improved:
                        del self.entries[directed]
        for depots in borders:
            self.areas.move(depots, step if improved else -step)
