"""The cooling schedule where a route's time is a plain sum: no windows, no sales and no load limit.

The makespan is replaced by a soft maximum, s log Σ exp(time / s), whose softness s shrinks as the search
cools. While it is soft, routes can trade long stretches. Blocks of ruin and recreate alternate with blocks
of k-opt moves. Which route goes where is settled early and by chance, so the search cools several times,
and then anneals the best of those plans again. At the very end it shortens the other routes.
"""

import math
from collections.abc import Callable
from typing import Any

from irpkit.core.run import Run, Slice
from irpkit.heuristics.insertion import Search
from irpkit.heuristics.routes import Routes, preset, visits
from irpkit.heuristics.warm_start import SKIPPED
from irpkit.problems.minmax.anneal import TIE, Rules
from irpkit.problems.minmax.exchanges import exchange, new_tours

PACE = 60_000  # iterations a second, roughly, to plan for a time limit
ROUND, MOST_ROUNDS = 40, 40  # a round of cooling has at least ROUND iterations per customer
ROUNDS_END, SHORTENING = 0.4, 0.98  # shares of the budget at which the last two stages begin
REHEATED = 0.25  # the depth from which the best round's plan is cooled again
SOFTNESS = 0.12, 0.0005  # hot and cold, as shares of the incumbent's makespan
HEAT = 0.75, 0.35  # factors on the start and end temperatures, for a route of average penalty
BIG_M = 1e6  # a penalty that rules overtime out

Anneal = Callable[[Search, Slice], None]  # runs a slice of ruin and recreate


class Balancing:
    """The stages of the search. A *depth* is the share of the way from hot, at 0, to cold, at 1."""

    def __init__(
        self, plan: Routes, rules: Rules, work: Search, parameters: Any, run: Run, anneal: Anneal
    ) -> None:
        self.plan, self.rules, self.work, self.parameters, self.run = plan, rules, work, parameters, run
        self.anneal, self.slices, self.count = anneal, run.slices(), len(plan.removed)
        self.tours = new_tours(plan)
        self.weighted = work._replace(spans=3 * work.spans)  # or penalties would prolong each insertion
        rules.goal["margin"] = 0

    def search(self) -> None:
        run = self.run
        effort = min(run.budget.iterations or PACE * run.remaining, 1e15) / self.count
        rounds = 0 if run.keeps_start else int(min(MOST_ROUNDS, ROUNDS_END * effort / ROUND))
        if rounds < 2:
            self.cool(SKIPPED if run.keeps_start else 0.8 * max(0.0, 1 - effort / ROUND), SHORTENING)
        else:
            for index in range(rounds):
                self.cool(0.0, ROUNDS_END * (index + 1) / rounds)
            self.return_to_best()
            self.cool(REHEATED, SHORTENING)
        self.return_to_best()
        self.cool(0.8, math.inf, shortening=True)

    def return_to_best(self) -> None:
        preset(self.plan, visits(self.work.best, self.count))
        exchange(self.plan, self.rules, self.work, self.tours, 0, 0.0, 1.0)

    def cool(self, first: float, until: float, shortening: bool = False) -> None:
        """Go from the depth `first` to 1, by the time that the share `until` of the budget is used.

        Penalties change at fixed iterations, so that a run with an iteration limit can be repeated.
        """
        run, began = self.run, self.run.cooling
        every = max(min(500, 5 * self.count), self.count // 50)
        span, due = max(1e-9, min(1.0, until) - began), 0
        for part in self.slices:
            if part.start >= due:
                depth = min(1.0, first + (1 - first) * (run.cooling - began) / span)
                temperature, weight = self.set_penalty(depth, shortening)
                due = part.start + every if part.start else 1
            self.anneal(self.weighted, part._replace(end=min(part.end, due)))
            if run.iteration == due:
                steps = self.parameters.exchanges * every * self.plan.roads.symmetric
                heat = temperature * float(self.work.state["scale"][0]) / 2
                exchange(self.plan, self.rules, self.work, self.tours, steps, heat, weight)
                if run.cooling >= until:
                    return

    def set_penalty(self, depth: float, shortening: bool) -> tuple[float, float]:
        """Set this depth's penalty. Returns the temperature, and the mean cost of a unit of driving."""
        goal, state, parameters = self.rules.goal, self.work.state, self.parameters
        hot, cold = HEAT[0] * parameters.start_temperature, HEAT[1] * parameters.end_temperature
        temperature, best, enough = hot * (cold / hot) ** depth, goal["best"][0], goal["enough"][0]
        if best == math.inf:  # the first plan is built against the deadline
            weight = 1.0
        elif shortening or best <= enough + TIE:
            goal["softness"], goal["overtime_price"], weight = 0, BIG_M, 1.0
            goal["deadline"] = max(best, enough)
        else:  # in the last twentieth, total driving ceases to count
            goal["overtime_price"] = parameters.overtime_price * 1000 ** max(0, 20 * depth - 19)
            goal["softness"] = best * SOFTNESS[0] * (SOFTNESS[1] / SOFTNESS[0]) ** depth
            weight = 1 + goal["overtime_price"][0]
        state["start_temperature"] = state["end_temperature"] = temperature * weight
        return temperature, float(weight)
