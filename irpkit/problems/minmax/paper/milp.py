"""Section 3: the paper's arc model (1)-(11) on HiGHS. A truck may also stay at the depot."""

from itertools import permutations

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.errors import InputError
from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.minmax.arrays import network_of, solution_of
from irpkit.problems.minmax.check import check
from irpkit.problems.minmax.model import Instance
from irpkit.proofs.highs import Program

MOST_ARCS = 100_000


def milp(instance: Instance, parameters: Record, run: Run) -> None:
    size, trucks = len(instance.places), min(instance.vehicles, len(instance.customers))
    if instance.capacity or trucks * size**2 > MOST_ARCS:
        raise InputError(
            f"the paper's model has no load limit, and at most {MOST_ARCS:,} arcs; use `exact`"
        )
    network, program = network_of(instance), Program()
    travel, sites, row = network.travel, network.sites, program.add_row
    latest = sites["ready"].max()  # no stop need start later than after the slowest way through all
    for _ in range(size - 1):
        latest += min(latest, sites["due"][1:].max()) * sites["growth"].max()
        latest += sites["service"].max() + travel.max()
    due, slope = np.minimum(sites["due"], latest), 1 + sites["growth"]
    x = program.add_columns(np.zeros((trucks, size, size)), 0, 1 - np.eye(size), integer=True)
    starts = program.add_columns(np.zeros((trucks, size)))  # at the depot, the time of return
    (makespan,) = program.add_columns([1.0])
    for j in range(1, size):
        row((x[:, j], 1), low=1, high=1)  # (2)
    for arcs, t in zip(x, starts, strict=True):
        row((makespan, 1), (t[0], -1), low=0)  # (1)
        row((arcs[0], 1), high=1)  # (3)
        for j in range(1, size):
            others = np.arange(size) != j
            row((arcs[others, j], 1), (arcs[j, others], -1), low=0, high=0)  # (4), (5)
            row((t[j], 1), (arcs[:, j], -sites["ready"][j]), low=0)  # (7)
            row((t[j], 1), (arcs[:, j], -due[j]), high=0)
            row((t[j], 1), (arcs[0, j], -travel[0, j]), low=0)  # (6), (9)
        for i, j in permutations(range(size), 2):
            if i:  # (6), with the departure from (8) and (10), and the least big-M
                big = slope[i] * due[i]
                stay = sites["service"][i] + travel[i, j]
                row(([t[j], t[i], arcs[i, j]], [1, -slope[i], -stay - big]), low=-big)

    def found(values: Array) -> None:
        paths = []
        for successors in values[x].argmax(axis=2)[values[x[:, 0]].sum(axis=1) > 0.5].tolist():
            paths.append([successors[0]])
            while following := successors[paths[-1][-1]]:
                paths[-1].append(following)
        if (checked := check(instance, plan := solution_of(paths))).feasible:
            run.offer(checked.objective, lambda: plan)

    proven = program.solve_integer(run, found)
    run.prove(run.objective if abs(proven - run.objective) < 1e-6 else proven)
