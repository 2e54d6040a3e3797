"""Sections 4 and 5: relax model P′, climb by surrogate subgradients, and build plans from the flows."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.records import Record, setting
from irpkit.core.run import Budget, Run
from irpkit.problems.irpsd.arrays import DUST, Data, Tour, cost_of, data_of, solution_of
from irpkit.problems.irpsd.inventory import best_quantities
from irpkit.problems.irpsd.model import Instance
from irpkit.problems.irpsd.paper.moves import fit_fleet, improved
from irpkit.problems.irpsd.paper.subproblems import Arcs, Inventory, Routing, arcs_of
from irpkit.problems.irpsd.paper.tracing import trace

PERTURBATION = 1e-5  # times m, to order the depot's arcs (4.2)


@dataclass(frozen=True, kw_only=True)
class StepParameters(Record):
    step: float = setting(0.5, "β, the step factor", above=0, high=1)
    optimism: float = setting(
        0.5,
        "ω: the dual's optimum is guessed to lie this share above its best value so far",
        above=0,
        high=1,
    )
    damping: float = setting(1.3, "ρ, how fast that guess shrinks without gains", low=1.1, high=1.5)


@dataclass(frozen=True, kw_only=True)
class PaperParameters(StepParameters):
    rounds: int = setting(150, "Iterations of the surrogate subgradient method", low=1)
    patience: int | None = setting(None, "Stop after this many iterations without a better dual", low=1)
    departures: int = setting(5, "M_i, vehicles from the depot to one customer", low=1, high=100)
    raised: bool = setting(True, "Raise M_i until that many vehicles can carry the largest demand")
    local_search: bool = setting(True, "Apply the two moves of section 5.3")


class Steps:
    """Steps 2 and 3 of section 4.3."""

    def __init__(self, parameters: StepParameters) -> None:
        self.p, self.best, self.theta, self.stalled = parameters, -math.inf, 1, 0

    def rise(self, dual: float) -> float:
        """How much the next step should add to the dual, were that linear."""
        gained = dual > self.best
        self.theta, self.stalled = (
            (max(1, self.theta - 1), 0) if gained else (self.theta + 1, self.stalled + 1)
        )
        self.best = max(self.best, dual)
        return self.p.step * ((1 + self.p.optimism / self.theta**self.p.damping) * self.best - dual)

    def move(self, dual: float, multipliers: list[Array], slopes: list[Array]) -> None:
        """A slope that would only push a multiplier below 0 does not count towards the norm."""
        slopes = [np.where(m > 0, g, np.maximum(g, 0)) for m, g in zip(multipliers, slopes, strict=True)]
        size = self.rise(dual) / max(1e-9, sum((slope**2).sum() for slope in slopes))
        for multiplier, slope in zip(multipliers, slopes, strict=True):
            np.maximum(0, multiplier + size * slope, out=multiplier)


def most_departures(data: Data, departures: int, raised: bool) -> int:
    """M_i, the vehicles that may go from the depot to one customer."""
    return max(departures, math.ceil(data.demand.max() / data.capacity)) if raised else departures


def paper(instance: Instance, parameters: PaperParameters, run: Run) -> None:
    """Here q and x also stand for p and y, on the depot's arcs, and so do their multipliers."""
    data = data_of(instance)
    capacity, count = data.capacity, len(instance.customers)
    copies = most_departures(data, parameters.departures, parameters.raised)
    arcs = arcs_of(data, copies)
    inventory = Inventory(data, arcs, np.full(len(arcs.tails), capacity))
    routing = Routing(data, arcs, np.ones(len(arcs.tails)))
    length, nudge = data.distance[arcs.tails, arcs.heads], PERTURBATION * arcs.copy
    empty, unused, q, x = np.zeros((4, instance.periods, len(length)))  # λ and ᾱ; γ and γ̄
    spare = np.zeros((instance.periods, count))  # α

    def by_customer(values: Array) -> Array:
        return values[:, : count * copies].reshape(-1, count, copies).sum(axis=2)

    def relaxed(q: Array, x: Array) -> list[Array]:
        return [x - (q - 1) / capacity - 1, q * (1 - x), capacity * (by_customer(x) - 1) - by_customer(q)]

    steps, least = Steps(parameters), math.inf
    run.details |= {"duals": (duals := list[float]()), "costs": (costs := list[float]())}
    while run.iteration < parameters.rounds and steps.stalled < (parameters.patience or math.inf):
        on_arcs = np.pad(np.repeat(spare, copies, axis=1), ((0, 0), (0, len(length) - count * copies)))
        for _ in range(3):  # until (44) holds: the pair must differ from the last
            shipping = length + nudge - empty / capacity - on_arcs + unused * (1 - x)
            if (solved := inventory.solve(shipping, run)) is None:  # (31)
                return
            holding, last = solved[0] - (shipping * solved[1]).sum(), (q, x)
            driving = nudge + empty + on_arcs * capacity - unused * solved[1]
            q, (total, x) = solved[1], routing.solve(driving)  # (34)
            if not all(map(np.array_equal, last, (q, x))) or not unused.any():
                break
        multipliers, slopes = [empty, unused, spare], relaxed(q, x)
        dual = holding + (length * q).sum() + total - (driving * x).sum()
        dual += sum((m * g).sum() for m, g in zip(multipliers, slopes, strict=True))  # (29)
        steps.move(dual, multipliers, slopes)
        run.iteration += 1
        if (cost := holding + flow_cost(data, arcs, q)) < least and (
            tours := plan_from(data, arcs, q, parameters)
        ) is not None:
            least = cost
            run.offer(cost_of(data, tours), partial(solution_of, tours))
        run.note("cost of the flows", "cost", cost)
        run.note("surrogate dual", "cost", dual)
        duals.append(float(dual) * run.units.cost)
        costs.append(run.objective * run.units.cost)


def flow_cost(data: Data, arcs: Arcs, q: Array) -> float:
    """5.1: by (17) and (22), vehicles run exactly where goods do, which leaves only the returns.

    A customer whom more vehicles leave than reach gets the rest from the depot.
    """
    total, places = 0.0, len(data.tank)
    for fixed, flows in zip(data.fixed, q, strict=True):
        used = flows > DUST
        ending = np.bincount(arcs.heads[used], minlength=places) - np.bincount(
            arcs.tails[used], minlength=places
        )
        total += data.distance[arcs.tails[used], arcs.heads[used]] @ flows[used]
        total += np.maximum(0, ending) @ (fixed + data.back)
    return total


def plan_from(data: Data, arcs: Arcs, q: Array, parameters: PaperParameters) -> list[Tour] | None:
    tours = []
    for period, flows in enumerate(q):
        used = flows > DUST
        day = trace(
            list(zip(*(part[used].tolist() for part in (arcs.tails, arcs.heads, flows)), strict=True))
        )
        if parameters.local_search:
            day = improved(data, period, day)
        tours += [(period, stops) for stops in fit_fleet(data, day)]
    if any(drop < data.min_drop - DUST for _, stops in tours for _, drop in stops):
        return best_quantities(data, tours, Run(Budget()))
    return tours
