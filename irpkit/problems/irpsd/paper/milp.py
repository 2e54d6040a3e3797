"""Section 3: the paper's models P and P′ on HiGHS. Their solutions are flows on arcs, not routes."""

from dataclasses import dataclass

import numpy as np

from irpkit.core.deliveries import refuse_lost_sales
from irpkit.core.distances import Array
from irpkit.core.records import Record, setting
from irpkit.core.run import Run
from irpkit.problems.irpsd.arrays import data_of
from irpkit.problems.irpsd.inventory import with_stocks
from irpkit.problems.irpsd.model import Instance
from irpkit.problems.irpsd.paper.method import most_departures
from irpkit.problems.irpsd.paper.subproblems import arcs_of


@dataclass(frozen=True, kw_only=True)
class MilpParameters(Record):
    tightened: bool = setting(False, "Solve the paper's model P′, not P; the bound is then not proven")


def milp(instance: Instance, parameters: MilpParameters, run: Run) -> None:
    """The binary y of P′ only count the vehicles on a depot's arc, so one whole number stands for them."""
    refuse_lost_sales(instance, "bound:milp")
    data = data_of(instance, for_bound=True)
    (tails, heads, _), (program, balance) = arcs_of(data, 1), with_stocks(data)
    most = np.full(len(tails), data.vehicles)
    if parameters.tightened:
        most = np.where(tails == 0, most_departures(data, 5, raised=True), 1)  # M_i and (15)
    lengths = data.distance[tails, heads]
    for rows, fixed in zip(balance.tolist(), data.fixed, strict=True):
        ends = zip(tails.tolist(), heads.tolist(), strict=True)
        entries = [([rows[j], rows[i]], [1, -1]) if i else ([rows[j]], [1]) for i, j in ends]  # (5), (6)
        q = program.add_columns(lengths, entries=entries)
        x = program.add_columns(0 * lengths, 0, most, integer=True)
        home = program.add_columns(fixed + data.back[1:], 0, data.vehicles, integer=True)
        program.add_row((home, 1), high=data.vehicles)  # (7)
        for i, returns in enumerate(home.tolist(), 1):
            program.add_row((x[heads == i], 1), (x[tails == i], -1), (returns, -1), low=0, high=0)  # (4)
            program.add_row((q[heads == i], 1), (q[tails == i], -1), low=0)  # (11)
        least = 1 / run.units.quantity - data.capacity if parameters.tightened else -np.inf  # (17)
        program.add_rows([(arc, [1, -data.capacity]) for arc in zip(q, x, strict=True)], least, 0)  # (8)
    run.details |= {"proven": not parameters.tightened, "incumbent": None}
    costs = program.costs

    def found(values: Array) -> None:
        run.details["incumbent"] = float(costs @ values) * run.units.cost

    run.prove(program.solve_integer(run, found))
