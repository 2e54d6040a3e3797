"""A bound from the edge formulation with rounded capacity cuts. It ignores time."""

import math

import numpy as np

from irpkit.core.distances import Array, nearest
from irpkit.core.run import Run
from irpkit.proofs.cuts import vehicles_for, violated_sets
from irpkit.proofs.highs import Program


def capacity_bound(distance: Array, demand: Array, capacity: float, run: Run) -> None:
    """`distance` is symmetric, and its row 0 is the nearest depot.

    Each customer has two edges, and a set S holds at most |S| - ceil(demand(S) / capacity). Edges
    enter when their reduced costs are negative, and the bound allows for those that are still left out.
    """
    count = len(demand)
    between, program = distance[1:, 1:], Program()
    program.empty_rows(count, low=2, high=2)
    program.add_columns(distance[0, 1:], 0, 2, [([c], 1.0) for c in range(count)])
    ends, sets = np.zeros((0, 2), np.int64), np.zeros((0, count), np.bool_)
    limits, reached = np.zeros(0), -math.inf
    wanted, present = np.zeros((2, count, count), np.bool_)
    np.put_along_axis(wanted, nearest(between, 8).astype(np.int64), True, 1)
    while True:
        new = np.argwhere(np.triu(wanted | wanted.T, 1) & ~present)
        entries = [([a, b, *(count + np.flatnonzero(sets[:, a] & sets[:, b]))], 1.0) for a, b in new]
        program.add_columns(between[tuple(new.T)], 0, 1, entries)
        present[tuple(new.T)], ends = True, np.concatenate([ends, new])
        if not program.solve(run):
            return
        duals, values = program.duals, program.values[count:]
        degree, cut = duals[:count], np.minimum(0.0, duals[count:])
        binding = sets[cut < 0].astype(float)
        reduced = between - degree - degree[:, None] - (binding.T * cut[cut < 0]) @ binding
        savings = np.triu(np.minimum(0, reduced), 1).sum()
        savings += 2 * np.minimum(0, distance[0, 1:] - degree).sum()
        run.prove(2 * degree.sum() + cut @ limits + savings)
        wanted = np.triu(reduced < -1e-7, 1) & ~present
        flow = np.zeros((count, count))
        flow[ends[:, 0], ends[:, 1]] = flow[ends[:, 1], ends[:, 0]] = values
        violated = violated_sets(flow, demand, capacity)
        if (not len(violated) and not wanted.any()) or run.bound >= run.objective - 1e-7:
            return
        slack = np.flatnonzero(program.row_values[count:] < limits - 0.1)
        if program.value <= reached + 1e-7:  # dropping cuts without a gain could cycle
            slack = slack[:0]
        reached = program.value
        program.delete_rows(count + slack)
        most = violated.sum(axis=1) - vehicles_for(violated @ demand, capacity)
        inside = violated[:, ends[:, 0]] & violated[:, ends[:, 1]]
        program.add_rows([(count + np.flatnonzero(row), 1.0) for row in inside], high=most)
        sets = np.concatenate([np.delete(sets, slack, 0), violated])
        limits = np.concatenate([np.delete(limits, slack), most])
