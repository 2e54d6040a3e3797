"""Sections 4 and 5 of Yu, Chen and Chu (2008): the Lagrangian relaxation LR1 of their model P′.

Each iteration solves the two `subproblems` in turn and takes a surrogate subgradient step. Flows that are
the best so far are turned into tours (`tracing`) and improved by local search (`moves`).
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.records import Record, setting
from irpkit.core.run import Budget, Run
from irpkit.problems.irpsd.arrays import TINY, Data, Tour, cost_of, data_of, solution_of
from irpkit.problems.irpsd.inventory import best_quantities
from irpkit.problems.irpsd.model import Instance
from irpkit.problems.irpsd.paper.moves import fit_fleet, improved
from irpkit.problems.irpsd.paper.subproblems import Arcs, Inventory, Routing, arcs_of
from irpkit.problems.irpsd.paper.tracing import trace

PERTURBATION = 1e-5  # times m, added to the m-th copy of a depot's arc to break symmetry (section 4.2)


@dataclass(frozen=True, kw_only=True)
class StepParameters(Record):
    step: float = setting(0.5, "Factor on the length of a subgradient step (β)", above=0, high=1)
    optimism: float = setting(
        0.5, "Share by which a step's target lies above the best dual value so far (ω)", above=0, high=1
    )
    damping: float = setting(
        1.3, "How fast the step's target falls when the dual stalls (ρ)", low=1.1, high=1.5
    )


@dataclass(frozen=True, kw_only=True)
class PaperParameters(StepParameters):
    rounds: int = setting(150, "Iterations of the surrogate subgradient method", low=1)
    patience: int | None = setting(None, "Stop after this many iterations without a better dual", low=1)
    departures: int = setting(5, "Most tours of a period that begin at one customer (M_i)", low=1, high=100)
    raised: bool = setting(True, "Raise `departures` until that many vehicles can carry the largest demand")
    local_search: bool = setting(True, "Improve the tours by relocating deliveries and merging tours")
    traced: Literal["each", "last"] = setting(
        "each",
        "Trace each new best flow into tours and keep the cheapest plan, or only the last, as printed",
    )


class Steps:
    """The step size rule: steps 2 and 3 of section 4.3."""

    def __init__(self, parameters: StepParameters) -> None:
        self.p, self.best, self.theta, self.stalled = parameters, -math.inf, 1, 0

    def rise(self, dual: float) -> float:
        """Record a dual value. Returns how much the next step should add to it, if the dual were linear."""
        gained = dual > self.best
        self.theta = max(1, self.theta - 1) if gained else self.theta + 1
        self.stalled = 0 if gained else self.stalled + 1
        self.best = max(self.best, dual)
        return self.p.step * ((1 + self.p.optimism / self.theta**self.p.damping) * self.best - dual)

    def move(self, dual: float, multipliers: list[Array], subgradient: list[Array]) -> None:
        """Take a step. Components that would only push a multiplier below 0 do not count in the norm."""
        pairs = [(m, np.where(m > 0, g, g.clip(0))) for m, g in zip(multipliers, subgradient, strict=True)]
        size = self.rise(dual) / max(1e-9, sum((slope**2).sum() for _, slope in pairs))
        for multiplier, slope in pairs:
            np.maximum(0, multiplier + size * slope, out=multiplier)


def most_departures(data: Data, departures: int, raised: bool) -> int:
    """M_i, the vehicles that may go from the depot to one customer."""
    return max(departures, math.ceil(data.demand.max() / data.capacity)) if raised else departures


def paper(instance: Instance, parameters: PaperParameters, run: Run) -> None:
    """By arc, q holds the goods and x the vehicles. On the depot's arcs they are the paper's p and y."""
    data = data_of(instance)
    capacity, count = data.capacity, len(instance.customers)
    copies = most_departures(data, parameters.departures, parameters.raised)
    arcs = arcs_of(data, copies)
    inventory = Inventory(data, arcs, np.full(len(arcs.tails), capacity))
    routing = Routing(data, arcs, np.ones(len(arcs.tails)))
    length, nudge = data.distance[arcs.tails, arcs.heads], PERTURBATION * arcs.copy
    lambda_, gamma, q, x = np.zeros((4, instance.periods, len(length)))  # on the depot's arcs: ᾱ and γ̄
    alpha = np.zeros((instance.periods, count))

    def by_customer(values: Array) -> Array:
        return values[:, : count * copies].reshape(-1, count, copies).sum(axis=2)

    def relaxed(q: Array, x: Array) -> list[Array]:
        return [x - (q - 1) / capacity - 1, q * (1 - x), capacity * (by_customer(x) - 1) - by_customer(q)]

    def offer(flows: Array) -> bool:
        """Trace the flows. False if that gives no plan."""
        tours = plan_from(data, arcs, flows, parameters)
        if tours is not None:
            run.offer(cost_of(data, tours), partial(solution_of, tours))
        return tours is not None

    steps, least = Steps(parameters), math.inf
    untraced = None  # the best flows so far, if only the last are traced
    run.details |= {"duals": (duals := list[float]()), "costs": (costs := list[float]())}
    while run.iteration < parameters.rounds and steps.stalled < (parameters.patience or math.inf):
        on_arcs = np.pad(np.repeat(alpha, copies, axis=1), ((0, 0), (0, len(length) - count * copies)))
        for _ in range(3):  # until (44) holds: the pair must differ from the last
            shipping = length + nudge - lambda_ / capacity - on_arcs + gamma * (1 - x)
            if (solved := inventory.solve(shipping, run)) is None:  # (31)
                break
            holding, last = solved[0] - (shipping * solved[1]).sum(), (q, x)
            driving = nudge + lambda_ + on_arcs * capacity - gamma * solved[1]
            q, (total, x) = solved[1], routing.solve(driving)  # (34)
            if not all(map(np.array_equal, last, (q, x))) or not gamma.any():
                break
        if solved is None:
            break
        multipliers, subgradient = [lambda_, gamma, alpha], relaxed(q, x)
        dual = holding + (length * q).sum() + total - (driving * x).sum()
        dual += sum((m * g).sum() for m, g in zip(multipliers, subgradient, strict=True))  # (29)
        steps.move(dual, multipliers, subgradient)
        run.iteration += 1
        cost = holding + flow_cost(data, arcs, q)
        if cost < least and parameters.traced == "last":
            least = cost
            untraced = q.copy()
        elif cost < least and offer(q):
            least = cost
        run.note("cost of the flows", "cost", cost)
        run.note("surrogate dual", "cost", dual)
        duals.append(float(dual) * run.units.cost)
        if parameters.traced == "each":
            costs.append(run.objective * run.units.cost)
    if untraced is not None:
        offer(untraced)


def flow_cost(data: Data, arcs: Arcs, q: Array) -> float:
    """Section 5.1: the transport cost of the flows. By (17) and (22), vehicles run exactly where goods do.

    If more vehicles leave a customer than reach it, the rest come from the depot.
    """
    total, places = 0.0, len(data.tank)
    for fixed, flows in zip(data.fixed, q, strict=True):
        used = flows > TINY
        tails, heads = arcs.tails[used], arcs.heads[used]
        ending = np.bincount(heads, minlength=places) - np.bincount(tails, minlength=places)
        total += data.distance[tails, heads] @ flows[used]
        total += np.maximum(0, ending) @ (fixed + data.back)
    return total


def plan_from(data: Data, arcs: Arcs, q: Array, parameters: PaperParameters) -> list[Tour] | None:
    tours = []
    for period, flows in enumerate(q):
        used = flows > TINY
        columns = (part[used].tolist() for part in (arcs.tails, arcs.heads, flows))
        day = trace(list(zip(*columns, strict=True)))
        if parameters.local_search:
            day = improved(data, period, day)
        tours += [(period, stops) for stops in fit_fleet(data, day)]
    if any(drop < data.min_drop - TINY for _, stops in tours for _, drop in stops):
        return best_quantities(data, tours, Run(Budget()))
    return tours
