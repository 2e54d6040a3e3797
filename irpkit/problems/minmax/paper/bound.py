"""Section 5: the Lagrangian bound, which relaxes "each station is visited once" with multipliers α.

All K trucks then drive the same route, so the bound is the least (time + K × Σ α on the route) - Σ α.
Labelling finds that route, and subgradient steps move α.
"""

import math
from dataclasses import dataclass

import numpy as np

from irpkit.core.records import Record, setting
from irpkit.core.run import Run
from irpkit.problems.minmax.arrays import network_of
from irpkit.problems.minmax.model import Instance
from irpkit.problems.minmax.paper.method import PaperParameters, paper
from irpkit.proofs.labelling import Dominance, Labeller


@dataclass(frozen=True, kw_only=True)
class LagrangianParameters(Record):
    safe: bool = setting(False, "Use a dominance rule that loses no route, so the bound is proven")
    step: float = setting(2.0, "First factor on the subgradient's step length (μ)", above=0, high=2)
    patience: int = setting(4, "Iterations without gain until the step is halved (Max_No_Improve)", low=1)
    most_iterations: int = setting(1000, "Most subgradient iterations (k_max)", low=1)
    tolerance: float = setting(0.05, "Optimality gap, in percent, at which to stop (ε)", low=0, high=100)
    fruitless: int = setting(2, "Stop after this many step factors in a row without gain", low=1)


def lagrangian(instance: Instance, parameters: LagrangianParameters, run: Run) -> None:
    network, count = network_of(instance), len(instance.customers)
    vehicles = min(instance.vehicles, count)
    with run.stage(0.2, iterations=50):
        paper(instance, PaperParameters(), run)
    upper = run.objective if run.trace else 20_000
    if parameters.safe:  # an optimal plan has no longer route, and ng-routes need a horizon
        network.sites["due"][0] = min(run.objective, network.sites["due"][0])
    may_idle = instance.detours_may_pay  # then (16), which sends every truck out, may cut off the optimum
    dominance = Dominance(elementary=not parameters.safe)
    run.details |= {"proven": parameters.safe, "values": (values := list[float]())}
    labeller, multipliers = Labeller(network.travel, 12 if count <= 12 else 8), np.zeros(count + 1)
    step, best, stalled, fruitless, gained = parameters.step, 0.0, 0, 0, False
    while run.iteration < parameters.most_iterations and not run.over():
        if not labeller.run(network, -vehicles * multipliers, dominance, run):
            return
        labels, costs, times = labeller.closed(network)
        least = (costs + times).min(initial=0.0 if may_idle else math.inf)
        if least == math.inf:
            return
        path = labeller.path(labels[np.argmin(costs + times)]) if least in costs + times else ()
        value = float(least - multipliers.sum())
        values.append(value * run.units.cost)
        run.prove(value)
        run.iteration += 1
        stalled, gained = (0, True) if value > best + 1e-9 else (stalled + 1, gained)
        best = max(best, value)
        if stalled == parameters.patience:
            # The first, too long steps never gain; the rule applies once something has.
            fruitless = 0 if gained or best * run.units.cost <= values[0] else fruitless + 1
            step, stalled, gained = step / 2, 0, False
        subgradient = vehicles * np.bincount(path, minlength=count + 1)[1:] - 1.0
        close = 100 * (upper - best) <= parameters.tolerance * upper
        if close or fruitless == parameters.fruitless or not subgradient.any():
            return
        length = step * (upper - best) / (subgradient @ subgradient)  # (30) and (31)
        multipliers[1:] += length * subgradient
