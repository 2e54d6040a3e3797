"""Linear programs over stocks: the balance that all share, and the best quantities for given routes."""

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.run import Run
from irpkit.problems.irpsd.arrays import TINY, Data, Tour
from irpkit.proofs.highs import Program


def with_stocks(data: Data) -> tuple[Program, Array]:
    """A program with the stocks, constraints (2), (3) and (9). Deliveries enter balance[period, place]."""
    program, (periods, places) = Program(), data.demand.shape
    needs = data.demand.copy()
    needs[0] -= data.opening
    balance = program.empty_rows(needs.shape, needs, needs)
    entries = [
        ([row, row + places], [-1, 1]) if row < (periods - 1) * places else ([row], [-1])
        for row in range(needs.size)
    ]
    program.add_columns(data.holding, 0, np.maximum(0, data.tank - data.demand), entries)
    return program, balance


def under_min_drop(data: Data, quantities: Array) -> Array:
    return (quantities > TINY) & (quantities < data.min_drop - TINY)


def best_quantities(data: Data, tours: list[Tour], run: Run) -> list[Tour] | None:
    """Keep the routes and choose all quantities anew. Stops that get nothing are left out."""
    program, balance = with_stocks(data)
    limits = program.empty_rows(len(tours), high=data.capacity).tolist()
    rows, costs, lows, entries = balance.tolist(), [], [], []
    for limit, (period, stops) in zip(limits, tours, strict=True):
        here, driven = 0, 0.0
        for customer, _ in stops:
            here, driven = customer, driven + data.distance[here, customer]
            costs.append(driven)
            lows.append(data.min_drop * (customer == stops[-1][0] and len(stops) > 1))
            entries.append(([rows[period][customer], limit], 1.0))
    columns = program.add_columns(costs, lows, entries=entries)
    while program.solve(run):
        values = program.values[columns].round(9)
        if not (small := under_min_drop(data, values)).any():
            quantities = iter(values.tolist())
            kept = ([(c, q) for c, _ in stops if (q := next(quantities)) > TINY] for _, stops in tours)
            return [(period, stops) for (period, _), stops in zip(tours, kept, strict=True) if stops]
        program.set_bounds(columns[small], data.min_drop, np.inf)
    return None
