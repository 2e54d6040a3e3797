"""Section 5 of Wang et al. (2019): choose a few trucks, plan their orders optimally, and repeat.

A tabu list keeps solved combinations of trucks from being chosen again. Moving a single station may make
the plan worse, and is accepted by the Metropolis rule.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from irpkit.core.records import Record, setting
from irpkit.core.run import Run
from irpkit.problems.petrol.arrays import Day, data_of, day_cost, solution_of
from irpkit.problems.petrol.model import Instance
from irpkit.problems.petrol.paper.milp import MOST_ARCS, solve_model
from irpkit.problems.petrol.paper.start import first_plan
from irpkit.problems.petrol.paper.subproblem import Solver

STEPS_A_SECOND = 2e8  # turns `slow` into steps of the dynamic program, so that runs repeat on any machine


class Selection(NamedTuple):
    smallest: bool  # the first truck is one with the fewest stations
    one_station: bool  # only one of its stations moves
    others: int  # how many random trucks join the first


METHODS = {
    **{number: Selection(False, False, number) for number in (1, 2, 3)},
    **{3 + others: Selection(True, False, others) for others in (1, 2)},
    **{5 + others: Selection(True, True, others) for others in (1, 2)},
    **{7 + others: Selection(False, True, others) for others in (1, 2)},
}


@dataclass(frozen=True, kw_only=True)
class PaperParameters(Record):
    patience: int = setting(200, "Stop after this many iterations without a better plan", low=1)
    most_iterations: int | None = setting(
        None, "Most iterations; by default 2,000, and 5,000 beyond 25 stations", low=1
    )
    subproblem: Literal["routine", "milp"] = setting(
        "routine", "What solves a subproblem: our dynamic program, or the paper's model on HiGHS"
    )
    valid_inequalities: bool = setting(True, "Add the paper's valid inequalities (18)-(22) to a MILP")
    tightened: bool = setting(True, "Add our own cuts to a subproblem's MILP; they change no optimum")
    slow: float = setting(
        0.5, "Seconds of work after which a slow subproblem is given up", above=0, high=3600
    )
    temperature: float = setting(
        0.05, "First Metropolis temperature, in mean distances from the depot", low=0, high=100
    )
    cooling: float = setting(0.998, "Factor by which each iteration cools the search", above=0, high=1)
    methods: tuple[int, ...] = setting(tuple(METHODS), "The truck selection methods in use", low=1, high=9)


def paper(instance: Instance, parameters: PaperParameters, run: Run) -> None:
    method = Resolving(instance, parameters, run)
    most = parameters.most_iterations or (2000 if len(instance.customers) <= 25 else 5000)
    stalled = 0
    while method.days:
        if (cost := sum(method.days.values())) < run.objective - 1e-9:
            run.offer(cost, partial(solution_of, instance, list(method.days)))
            stalled = 0
        run.note("current cost", "cost", cost)
        run.note("trucks", "count", len(method.days))
        run.note("temperature", "count", method.temperature)
        if run.over() or stalled == parameters.patience or run.iteration == most:
            break
        method.iterate()
        run.iteration, stalled = run.iteration + 1, stalled + 1
    run.details |= {"given_up": method.given_up}


class Resolving:
    """The state of the paper's method. `days` maps each truck's day to its cost."""

    def __init__(self, instance: Instance, parameters: PaperParameters, run: Run) -> None:
        self.data = data = data_of(instance)
        self.p, self.run, self.rng = parameters, run, np.random.default_rng(run.seed)
        self.days = {day: day_cost(data, day) for day in first_plan(data, self.rng) or ()}
        self.solver, self.methods, self.given_up = Solver(data), list(parameters.methods), 0
        self.temperature = parameters.temperature * data.cost[0, 1:].mean()
        self.solver.solve([0], 1, 0.0, 1)  # so that even the tiny warm-up instance compiles the kernel
        self.tabu = set[frozenset[Day]]()  # 5.2: an entry lapses when one of its days changes

    def select(self) -> tuple[Selection, list[Day]] | None:
        """5.1: draw a method and its trucks, until they are a combination not yet tried."""
        if not self.methods:
            return None
        days = list(self.days)
        places = self.data.orders["place"].tolist()
        stations = np.array([len({places[order] for trip in day for order in trip}) for day in days])
        for _ in range(100):
            how = METHODS[self.methods[self.rng.integers(len(self.methods))]]
            candidates = np.flatnonzero(stations == stations.min()) if how.smallest else len(days)
            first = self.rng.choice(candidates)
            others = [each for each in self.rng.permutation(len(days))[: how.others + 1] if each != first]
            chosen = [days[index] for index in (first, *others[: how.others])]
            if len(chosen) > 1 if how.one_station else frozenset(chosen) not in self.tabu:
                return how, chosen
        return None

    def iterate(self) -> None:
        self.temperature *= self.p.cooling
        if (selected := self.select()) is None:
            return
        how, chosen = selected
        orders = [order for day in chosen for trip in day for order in trip]
        kept = list[Day]()
        threshold = -1e-6
        if how.one_station:  # 5.3: drawing the threshold first lets the solve be cut short
            places = self.data.orders["place"]
            station = places[self.rng.choice([order for trip in chosen[0] for order in trip])]
            rest = (tuple(order for order in trip if places[order] != station) for trip in chosen[0])
            kept = [tuple(trip for trip in rest if trip)]
            orders = [order for order in orders if all(order not in trip for trip in kept[0])]
            threshold = self.temperature * self.rng.exponential()
        cost = sum(self.days[day] for day in chosen) - sum(day_cost(self.data, day) for day in kept)
        better = self.solve(sorted(orders), len(chosen) - len(kept), cost + threshold)
        if better is None:
            self.given_up += 1
            if len(chosen) == 4:
                self.methods = [number for number in self.methods if number != 3] or [1, 2]
        elif better:
            for day in chosen:
                del self.days[day]
            self.days |= {day: day_cost(self.data, day) for day in (*better, *kept) if day}
        if not how.one_station:
            self.tabu.add(frozenset(better or chosen))

    def solve(self, orders: list[int], trucks: int, limit: float) -> list[Day] | None:
        """The best plan below the limit, [] if there is none, or None if that was too slow."""
        if self.p.subproblem == "routine":
            days = self.solver.solve(orders, trucks, limit, int(self.p.slow * STEPS_A_SECOND))
            if days is not None or trucks > 2:
                return days
        if trucks * self.data.max_trips * (len(orders) + 1) ** 2 > MOST_ARCS:
            return None
        plans: list[list[Day]] = []
        seconds = self.p.slow if self.p.subproblem == "routine" or trucks > 3 else math.inf
        options = self.p.valid_inequalities, self.run, plans.append, seconds, self.p.tightened, limit
        proven = solve_model(self.data, orders, trucks, *options)
        cost = sum(day_cost(self.data, day) for day in plans[-1]) if plans else math.inf
        return plans[-1] if cost < limit else [] if proven >= min(cost, limit) - 1e-5 else None
