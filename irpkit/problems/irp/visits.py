"""The part of a linear program that the bound and the exact method share: visits and their drops.

Each customer's visits form a path through the periods. An arc of that path, a *span*, leads from one visit
to the next and has a running total of its own. That makes the relaxation tight for a single customer.
"""

from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.problems.irp.arrays import Data
from irpkit.proofs.highs import Program


class Visits(NamedTuple):
    """The arrays are by period and customer, both from 0."""

    program: Program  # its objective lacks `data.base`
    visited: Array  # the columns that say whether the customer is visited
    drops: Array  # the columns of the quantities delivered
    largest: Array  # the most that a drop can be


def visits_program(data: Data) -> Visits:
    program, least, most = Program(), data.least[1:].T, data.most[1:].T
    largest = np.minimum(data.capacity, most[1:] - least[:-1])
    periods, count = largest.shape
    first = np.arange(periods + 1)[:, None] == 0
    leaving = program.empty_rows((periods + 1, count), first, first)
    arriving, delivered = program.empty_rows((2, periods, count), 0, 0)
    # Whether a visit in one period can last to the end of another. Period 0 stands for the opening stock.
    spans = np.triu(data.most[1:, :, None] >= data.least[1:, None, :])
    for customer, start, last in np.argwhere(spans).tolist():
        rows, totals = [leaving[start, customer]], {}
        if start:
            totals[delivered[start - 1, customer]] = 1.0
        if last < periods:
            rows.append(arriving[last, customer])
            totals[delivered[last, customer]] = -1.0
        high, cost = most[start, customer], data.weight[customer + 1] * (last + 1 - start)
        ends = sorted({high, high if data.fills else least[last, customer]})  # totals between are mixtures
        entries = [
            ([*rows, *totals], [1.0] * len(rows) + [end * s for s in totals.values()]) for end in ends
        ]
        program.add_columns([cost * end for end in ends], 0, 1, entries)
    pairs = [(rows, -1.0) for rows in np.stack([leaving[1:], arriving], -1).reshape(-1, 2)]
    visited = program.add_columns(np.zeros(largest.shape), 0, 1, pairs)
    drops = program.add_columns(np.zeros(largest.shape), 0, largest, [([r], -1.0) for r in delivered.flat])
    limits = zip(drops.flat, visited.flat, largest.flat, strict=True)
    program.add_rows([([q, z], [1, -top]) for q, z, top in limits if top == data.capacity], high=0)
    for period in range(periods):
        program.add_row((drops[period], 1), high=data.vehicles * data.capacity)
        if data.supply[period + 1] < most[period + 1].sum():
            program.add_row((drops[: period + 1], 1), high=data.supply[period + 1])
    return Visits(program, visited, drops, largest)
