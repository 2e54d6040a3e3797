"""Section 5.4: the Lagrangian bound LR2, by subgradient optimisation.

It relaxes every constraint that ties the goods to the vehicles, so both subproblems can be solved exactly.
"""

from dataclasses import dataclass

import numpy as np

from irpkit.core.deliveries import refuse_lost_sales
from irpkit.core.distances import Array
from irpkit.core.records import inherited, setting
from irpkit.core.run import Run
from irpkit.problems.irpsd.arrays import data_of
from irpkit.problems.irpsd.model import Instance
from irpkit.problems.irpsd.paper.method import PaperParameters, StepParameters, Steps, most_departures
from irpkit.problems.irpsd.paper.subproblems import Inventory, Routing, arcs_of

# The multipliers of (8) on the depot's arcs give nearly all of the bound. The others move at this rate.
SLOWER = 0.04


@dataclass(frozen=True, kw_only=True)
class BoundParameters(StepParameters):
    step: float = inherited(StepParameters, "step", 0.9)
    rounds: int = setting(300, "Iterations of the subgradient method", low=1)
    informed: bool = setting(False, "Start from nearly optimal multipliers instead of from 0")
    as_printed: bool = setting(False, "Use the paper's constraints (15)-(17); the bound is then not proven")
    departures: int = setting(5, "With `as_printed`: most tours that begin at one customer (M_i)", low=1)
    raised: bool = inherited(PaperParameters, "raised", True)


def lr2(instance: Instance, parameters: BoundParameters, run: Run) -> None:
    """As printed, (15)-(17) let only one lightly loaded vehicle use an arc, yet optimal plans send many.

    The proven form requires instead that each vehicle on an arc carries at least `min_drop`.
    """
    refuse_lost_sales(instance, "bound:paper")
    data = data_of(instance, for_bound=True)
    arcs, capacity, printed = arcs_of(data, 1), data.capacity, parameters.as_printed
    from_depot = arcs.tails == 0
    departures = most_departures(data, parameters.departures, parameters.raised)
    most = np.where(from_depot, departures, 1) if printed else np.full(len(from_depot), data.vehicles)
    inventory, routing = Inventory(data, arcs, capacity * most), Routing(data, arcs, most)
    length = data.distance[arcs.tails, arcs.heads]
    over, under = multipliers = np.zeros((2, instance.periods, len(length)))  # of (8) and (17)
    rates = np.where(from_depot, 1, SLOWER) * np.array([1, SLOWER])[:, None, None]
    if parameters.informed:  # a tour's fixed cost and cheapest return, per unit of a full load
        over += from_depot * (data.fixed[:, None] + data.back[1:].min()) / capacity
    # (17) as weight * x - q <= slack. As printed it implies (16).
    weight, slack = (capacity, capacity - 1) if printed else (data.min_drop, 0)
    steps = Steps(parameters)
    run.details |= {"proven": not printed, "values": (values := list[float]())}
    while run.iteration < parameters.rounds and (solved := inventory.solve(length + over - under, run)):
        (goods, q), (vehicles, x) = solved, routing.solve(weight * under - capacity * over)
        run.prove(value := float(goods + vehicles - slack * under.sum()))
        values.append(value * run.units.cost)
        subgradient = np.array([q - capacity * x, weight * x - q - slack])
        subgradient_step(multipliers, subgradient, rates, steps.rise(value))
        run.iteration += 1


def subgradient_step(multipliers: Array, subgradient: Array, rates: Array, rise: float) -> None:
    """Move the multipliers along `rates` × `subgradient`, until the linearised dual has gained `rise`.

    A multiplier that reaches 0 stops, and adds nothing from there on. The step's length must allow for
    that: otherwise the huge subgradients of arcs on which a whole fleet circles would make it vanish.
    """
    direction, size = rates * subgradient, 0.0
    moving = np.flatnonzero((multipliers > 0) | (direction > 0))
    start, slope, way = (each.take(moving) for each in (multipliers, subgradient, direction))
    for _ in range(20):
        free = (start + size * way > 0) | (way > 0)
        steepness = (slope * way).sum(where=free)
        longer = (rise + (slope * start).sum(where=~free)) / steepness if steepness else 0.0
        if longer <= size * (1 + 1e-9):
            break
        size = longer
    np.maximum(0, multipliers + size * direction, out=multipliers)
