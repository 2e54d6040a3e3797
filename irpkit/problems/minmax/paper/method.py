"""The tabu search of Li, Chen, Sivakumar and Wu (2014), from their prose, as we lack its listing.

From a greedy first plan, each iteration makes the best tail swap or relocation that is not tabu between the
longest route and another. US improves the changed routes. A search that stalls is diversified: it returns
to the incumbent and moves some stations at random.
"""

import math
from collections import deque
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from irpkit.core.errors import InputError
from irpkit.core.records import Record, setting
from irpkit.core.run import Run
from irpkit.problems.minmax.arrays import network_of, solution_of
from irpkit.problems.minmax.model import Instance
from irpkit.problems.minmax.paper.moves import improve_route, scan
from irpkit.problems.minmax.paper.us import ADAPTED, NONE, ROUTE, STANDARD, Work

Stations = list[int]


@dataclass(frozen=True, kw_only=True)
class PaperParameters(Record):
    us: Literal["adapted", "standard", "none"] = setting(
        "adapted",
        "Where unstringing and stringing (US) improves routes. adapted: adapted US on every neighbour; "
        "none: adapted US on the chosen neighbour only; standard: standard US on the chosen one only",
    )
    patience: int = setting(20, "Iterations without a better plan until a diversification", low=1)
    diversifications: int = setting(20, "Diversifications until the search stops", low=0)
    shake: float = setting(0.1, "Least share of the stations that a diversification moves", above=0, high=1)
    tabu_length: int | None = setting(None, "Tabu list's length; by default the number of stations", low=0)
    neighbours: int = setting(3, "Nearest stops that unstringing and stringing tries (p)", low=2, high=20)
    enumerate_up_to: int = setting(
        7, "Adapted unstringing and stringing tries all orders of up to this many stations", low=0, high=10
    )
    plain_moves: Literal["always", "fallback"] = setting(
        "always",
        "When adapted US tries a plain removal or insertion: beside its reconnections of type I, or only "
        "where none of those is possible",
    )
    reconnect_by: Literal["time", "length"] = setting(
        "time", "What US compares reconnections by: the route's time with lateness, or its driving alone"
    )
    cuts: Literal["any", "same"] = setting(
        "any", "Where a tail swap cuts the other route: anywhere, or at the same position as the longest"
    )
    insert: Literal["cheapest", "same"] = setting(
        "cheapest",
        "Which position a relocated station takes in its new route: the cheapest, or its old one",
    )


def paper(instance: Instance, parameters: PaperParameters, run: Run) -> None:
    if instance.capacity:
        raise InputError("the paper's trucks have no load limit; use search, exact or the default bound")
    search = TabuSearch(instance, parameters, run)
    search.solve()
    run.details["arcs_evaluated"] = int(search.t.arcs[0])


class TabuSearch:
    def __init__(self, instance: Instance, parameters: PaperParameters, run: Run) -> None:
        self.p, self.run, network = parameters, run, network_of(instance)
        self.count = count = len(instance.customers)
        room = max(count, parameters.neighbours) + 3
        rows, times = np.zeros((9, room), np.int64), np.zeros(2 * room)
        self.t = Work(
            network.travel,
            network.sites,
            rows,
            times,
            parameters.enumerate_up_to,
            parameters.neighbours,
            always_plain=parameters.plain_moves == "always",
            by_length=parameters.reconnect_by == "length",
            same_cut=parameters.cuts == "same",
            insert_at_cut=parameters.insert == "same",
            arcs=np.zeros(1, np.int64),
        )
        self.on_neighbours = ADAPTED if parameters.us == "adapted" else NONE
        self.on_chosen = STANDARD if parameters.us == "standard" else ADAPTED
        self.rng = np.random.default_rng(run.seed)
        self.routes = greedy_start(self.t, instance)
        self.costs = [math.inf] * len(self.routes)
        self.late = [False] * len(self.routes)
        length = count if self.p.tabu_length is None else self.p.tabu_length
        self.tabu = deque[tuple[int, int, int]](maxlen=length)  # the longest route, the other, and the cut

    def solve(self) -> None:
        for index, route in enumerate(self.routes):
            self.install(index, route)
        best, best_routes = self.evaluate(), list(self.routes)
        stalled = diversified = in_vain = 0
        while not self.run.over():
            if (move := self.best_neighbour()) is None and self.run.over():
                return
            if move:
                longest, other, cut, first, second = move
                self.tabu.append((longest, other, cut))
                self.install(longest, first)
                self.install(other, second)
            self.run.iteration += 1
            stalled += 1
            if (cost := self.evaluate()) < best - 1e-9:
                best, best_routes, stalled, in_vain = cost, list(self.routes), 0, 0
            if stalled >= self.p.patience or not move:
                if diversified == self.p.diversifications:
                    return
                stalled, diversified = 0, diversified + 1
                self.run.note("diversifications")
                self.diversify(best_routes, in_vain := in_vain + 1)
                self.evaluate()

    def install(self, index: int, route: Stations) -> None:
        """Make this the plan's route of that index, after improving it by US."""
        size = len(route) + 1
        self.t.rows[ROUTE, :size] = [0, *route]
        self.costs[index], self.late[index] = improve_route(self.t, size, self.on_chosen)
        self.routes[index] = self.t.rows[ROUTE, 1:size].tolist()

    def evaluate(self) -> float:
        """Offer the current plan if it is feasible. Returns its makespan, with penalties."""
        if not any(self.late):
            self.run.offer(max(self.costs), partial(solution_of, list(self.routes)))
        self.run.note("current cost", "cost", max(self.costs))
        self.run.note("tabu moves", "count", len(self.tabu))
        return max(self.costs)

    def best_neighbour(self) -> tuple[int, int, int, Stations, Stations] | None:
        """Try the longest route Ω with every other route Y at every cut X that is not tabu."""
        longest = int(np.argmax(self.costs))
        omega = self.routes[longest]
        best = None
        least = math.inf
        for other, route in enumerate(self.routes):
            if other == longest:
                continue
            arrays = np.array(omega, np.int64), np.array(route, np.int64)
            for cut in range(len(omega) + 1):
                if (longest, other, cut) in self.tabu or (other, longest, cut) in self.tabu:
                    continue
                cost, place, swap = scan(self.t, *arrays, cut, self.on_neighbours, least)
                if cost < least:
                    least = cost
                    if swap:
                        new_omega = omega[:cut] + route[place:]
                        new_route = route[:place] + omega[cut:]
                    else:
                        new_omega = omega[:cut] + omega[cut + 1 :]
                        new_route = [*route[:place], omega[cut], *route[place:]]
                    best = (longest, other, cut, new_omega, new_route)
                if self.run.over():
                    return None
        return best

    def diversify(self, routes: list[Stations], attempt: int) -> None:
        """Go back to the incumbent and move some stations at random, one more at each attempt."""
        routes = [list(route) for route in routes]
        for _ in range(attempt + round(self.p.shake * self.count)):
            donor = routes[self.rng.choice([index for index, route in enumerate(routes) if route])]
            station = donor.pop(self.rng.integers(len(donor)))
            taker = routes[self.rng.integers(len(routes))]
            taker.insert(self.rng.integers(len(taker) + 1), station)
        for index, route in enumerate(routes):
            self.install(index, route)
        self.tabu.clear()


def greedy_start(t: Work, instance: Instance) -> list[Stations]:
    """Append each station to the route that then ends soonest, in the order in which they run dry."""
    sites, fleet = t.sites, min(instance.vehicles, len(instance.customers))
    routes: list[Stations] = [[] for _ in range(fleet)]
    last, leaves = np.zeros(fleet, int), np.zeros(fleet)
    for station in (1 + np.lexsort((-sites["service"][1:], sites["due"][1:]))).tolist():
        starts = np.maximum(leaves + t.travel[last, station], sites["ready"][station])
        chosen = int(starts.argmin())  # the way home is the same for every route
        routes[chosen].append(station)
        last[chosen] = station
        leaves[chosen] = starts[chosen] * (1 + sites["growth"][station]) + sites["service"][station]
    return routes
