"""Section 5.4: the bound LR2, which relaxes all that ties the goods to the vehicles."""

from dataclasses import dataclass

import numpy as np

from irpkit.core.records import inherited, setting
from irpkit.core.run import Run
from irpkit.problems.irpsd.arrays import data_of
from irpkit.problems.irpsd.model import Instance
from irpkit.problems.irpsd.paper.method import StepParameters, Steps
from irpkit.problems.irpsd.paper.subproblems import Inventory, Routing, arcs_of


@dataclass(frozen=True, kw_only=True)
class BoundParameters(StepParameters):
    optimism: float = inherited(StepParameters, "optimism", 0.01)
    rounds: int = setting(300, "Iterations of the subgradient method", low=1)
    informed: bool = setting(True, "Start with a tour's cost spread over a full load, not at 0")
    as_printed: bool = setting(False, "Use (15)-(17) as printed, which cut off some plans")


def lr2(instance: Instance, parameters: BoundParameters, run: Run) -> None:
    """As printed, (15)-(17) let only one light vehicle use an arc, yet optimal plans send many.

    What does hold is that each vehicle on an arc carries a least drop.
    """
    data = data_of(instance)
    arcs, capacity, printed = arcs_of(data, 1), data.capacity, parameters.as_printed
    from_depot = arcs.tails == 0
    most = np.where(from_depot | (not printed), data.vehicles, 1)
    inventory, routing = Inventory(data, arcs, capacity * most), Routing(data, arcs, most)
    length = data.distance[arcs.tails, arcs.heads]
    over, under = np.zeros((2, instance.periods, len(length)))  # multipliers of (8) and (17)
    if parameters.informed:
        over += from_depot * (data.fixed[:, None] + data.back[1:].min()) / capacity
    # (17) as weight * x - q <= slack. As printed it implies (16).
    weight, slack = (capacity, capacity - 1) if printed else (data.min_drop, 0)
    steps = Steps(parameters)
    run.details |= {"proven": not printed, "values": (values := list[float]())}
    while run.iteration < parameters.rounds and (solved := inventory.solve(length + over - under, run)):
        (goods, q), (vehicles, x) = solved, routing.solve(weight * under - capacity * over)
        values.append(float(goods + vehicles - slack * under.sum()))
        run.prove(values[-1])
        steps.move(values[-1], [over, under], [q - capacity * x, weight * x - q - slack])
        run.iteration += 1
