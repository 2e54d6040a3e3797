"""Our solver: ruin and recreate under simulated annealing, around one price for a route.

A large budget is spent on several rounds of cooling. Set partitioning then recombines the rounds' routes,
and a last, cool round improves the result.
"""

import math
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.records import inherited, setting
from irpkit.core.run import Run
from irpkit.heuristics.parameters import RoutingParameters, threads_setting
from irpkit.heuristics.warm_start import cooled_down
from irpkit.problems.rich.annealer import Annealer
from irpkit.problems.rich.check import check
from irpkit.problems.rich.model import Instance
from irpkit.problems.rich.pool import Pool

PACE = 25_000  # iterations a second, roughly, to plan for a time limit
MOST_ROUNDS = 12  # of cooling
MOST_POOLED = 2000  # customers
ROUNDS_END = 0.85  # the share of the budget after which the routes are recombined
RUGGED = 2.5  # the factor on both temperatures under closed sites, prizes or reloads
POOLED_FROM, REHEATED = 0.5, 0.7  # shares of the way from hot to cold


@dataclass(frozen=True, kw_only=True)
class SearchParameters(RoutingParameters):
    start_temperature: float = inherited(RoutingParameters, "start_temperature", 1.5)
    end_temperature: float = inherited(RoutingParameters, "end_temperature", 0.05)
    neighbours: int = inherited(RoutingParameters, "neighbours", 7)
    rewire: float = inherited(RoutingParameters, "rewire", 0.45)
    locality: float = inherited(RoutingParameters, "locality", 0.8)
    descent: float = setting(0.35, "Share of iterations that end in a local search", low=0, high=1)
    descent_price: float = setting(
        5.5,
        "Penalty on overload as a local search begins, in round trips per vehicle load",
        above=0,
        high=1000,
    )
    feasible_share: float = setting(
        0.3,
        "Target share of plans without a kind of violation, to which its penalty adapts",
        low=0.05,
        high=1,
    )
    round_length: int = setting(
        1000, "Fewest iterations per customer in one round of cooling; raised for over 400 customers", low=1
    )
    threads: int = threads_setting()


def search(instance: Instance, parameters: SearchParameters, run: Run) -> None:
    import_module("highspy")  # now, so that the warm-up pays for it
    count = len(instance.customers)
    parameters = cooled_down(parameters, run)
    if _is_rugged(instance):
        hot, cold = (
            min(100, RUGGED * each) for each in (parameters.start_temperature, parameters.end_temperature)
        )
        parameters = parameters.replace(start_temperature=hot, end_temperature=cold)
    cooling = Cooling(instance, parameters, run)
    effort = min(run.budget.iterations or PACE * run.remaining, 1e15) / count
    if count > MOST_POOLED or 10 * effort < parameters.round_length:
        cooling.cool(0.0, math.inf)
    else:
        rounds = min(MOST_ROUNDS, max(1, int(effort / parameters.round_length / max(1, count / 400))))
        for index in range(rounds):
            cooling.cool(0.0, ROUNDS_END * (index + 1) / rounds, pooling=True)
        with run.stage(0.7):
            cooling.recombine()
        cooling.cool(REHEATED, math.inf)
    cooling.annealer.shed()
    cooling.offer()
    if run.objective == math.inf:
        faults = check(cooling.annealer.referee.instance, cooling.annealer.current()).violations
        firsts = {each.kind: each for each in reversed(faults)}  # one of each kind
        run.excuse = f"in the last one, {', and '.join(reversed(firsts.values()))}" if faults else ""
    if instance.functions:
        _confirm(cooling.annealer.referee.instance, run)


def _is_rugged(instance: Instance) -> bool:
    """Whether good plans differ in whole routes or trips, which only a hot search exchanges."""
    has_choices = any(each.closed_to or each.prize is not None for each in instance.customers)
    return has_choices or any(each.max_trips > 1 for each in instance.vehicle_types)


def _confirm(instance: Instance, run: Run) -> None:
    """A search keeps the lucky answers of a rule that is only now and then unsteady."""
    plan: Any = run.solution
    if plan is None:
        return
    verdict = check(instance, plan)
    names = [rule.name for rule in instance.functions]
    cost = run.objective * run.units.cost
    size = abs(cost) + sum(abs(verdict.details[f"{name}_cost"]) for name in names) + run.units.cost
    if (
        any(each.kind in names for each in verdict.violations)
        or abs(verdict.objective - cost) > 1e-6 * size
    ):
        found = verdict.violations[0] if verdict.violations else f"it costs {verdict.objective:.10g}"
        raise InputError(
            f"{' or '.join(names)} gives two answers for one route: the search found a feasible plan of "
            f"cost {cost:.10g}, but in plain Python {found}. A rule must depend on its route alone"
        )


class Cooling:
    """Drives the annealer through rounds of cooling."""

    def __init__(self, instance: Instance, parameters: SearchParameters, run: Run) -> None:
        self.run = run
        self.slices = run.slices()
        self.annealer = Annealer(instance, parameters, run)
        self.pool = Pool(self.annealer.plan, self.annealer.model)
        self.every = min(30_000, 2 * len(instance.customers))

    def cool(self, first: float, until: float, pooling: bool = False) -> None:
        """Cool from the share `first` of the way from hot to cold, until the share `until` of the budget.

        The temperature changes, and the pool takes the current routes, at fixed iterations. So a run with
        an iteration limit does not depend on where the driver cuts its slices.
        """
        run = self.run
        began = run.cooling
        span = max(1e-9, min(1.0, until) - began)
        depth = first
        for part in self.slices:
            if part.start % self.every == 0 or not run.budget.iterations:
                depth = first + (1 - first) * (run.cooling - began) / span
            due = (part.start // self.every + 1) * self.every
            run.iteration = self.annealer.anneal(
                part._replace(end=min(part.end, due), pace=0.0, clock=min(1.0, depth))
            )
            self.offer()
            if run.iteration == due:
                if pooling and depth > POOLED_FROM:
                    self.pool.add_current()
                if run.cooling >= until:
                    return

    def offer(self) -> None:
        if self.annealer.best < self.run.objective - 1e-9:
            self.run.offer(self.annealer.best, self.annealer.incumbent())

    def recombine(self) -> None:
        """Go on from the incumbent, or from a better one made of the pool's routes."""
        annealer = self.annealer
        if annealer.best == math.inf:
            return
        annealer.adopt(annealer.incumbent()().routes)
        self.pool.add_current()
        if (better := self.pool.best_plan(annealer.best, self.run)) is not None:
            annealer.adopt(better)
        self.offer()
