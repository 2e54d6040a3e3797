"""Optimal plans from a mixed-integer program over all routes.

An integer variable counts the vehicles that drive a route in a period, and the quantities at its stops are
summed over them. Sharing those equally gives real tours, which the paper's model P cannot promise.
"""

import math
from functools import partial
from itertools import accumulate, pairwise, permutations

from irpkit.core.deliveries import refuse_lost_sales
from irpkit.core.distances import Array
from irpkit.core.records import Record
from irpkit.core.run import Budget, Run
from irpkit.problems.irpsd.arrays import Tour, cost_of, data_of, solution_of
from irpkit.problems.irpsd.bounds import bound
from irpkit.problems.irpsd.check import check
from irpkit.problems.irpsd.inventory import best_quantities, with_stocks
from irpkit.problems.irpsd.model import Instance
from irpkit.problems.irpsd.search import SearchParameters, search

MOST_CUSTOMERS = 6  # 1,956 routes a period


def exact(instance: Instance, parameters: Record, run: Run) -> None:
    refuse_lost_sales(instance, "exact")
    data, count = data_of(instance), len(instance.customers)
    effort = 2000 if count <= MOST_CUSTOMERS else 40_000
    with run.stage(0.5, iterations=effort * count * instance.periods):
        search(instance, SearchParameters(), run)
    with run.stage(0.5):
        bound(instance, parameters, run)
    if count > MOST_CUSTOMERS or run.doubt:
        return
    program, balance = with_stocks(data)
    routes = [p for size in range(1, count + 1) for p in permutations(range(1, count + 1), size)]
    choices = []
    for period, fixed in enumerate(data.fixed):
        fleets = program.add_columns(
            [fixed + data.back[p[-1]] for p in routes], 0, data.vehicles, integer=True
        )
        (total,) = program.add_columns([0.0], 0, data.vehicles, integer=True)  # to branch on
        program.add_row((fleets, 1), (total, -1), low=0, high=0)
        for path, fleet in zip(routes, fleets.tolist(), strict=True):
            driven = list(accumulate(data.distance[arc] for arc in pairwise((0, *path))))
            drops = program.add_columns(driven, entries=[([balance[period, c]], 1.0) for c in path])
            program.add_row((drops, 1), (fleet, -data.capacity), high=0)
            program.add_rows([([drop, fleet], [1, -instance.min_drop]) for drop in drops], low=0)
            choices.append((period, path, fleet, drops))

    def found(values: Array) -> None:
        tours: list[Tour] = []
        for period, path, fleet, drops in choices:
            if copies := round(values[fleet]):
                shares = (values[drops] / copies).clip(data.min_drop).tolist()
                tours += copies * [(period, list(zip(path, shares, strict=True)))]
        whole = best_quantities(data, tours, Run(Budget()))  # a vertex, so whole where the data are
        # HiGHS's own quantities may be just outside the checker's tolerance.
        plans = [tours] if whole is None else [whole, tours]
        for plan in plans:
            if cost_of(data, plan) < run.objective - 1e-7 and check(instance, solution_of(plan)).feasible:
                run.offer(cost_of(data, plan), partial(solution_of, plan))

    proven = program.solve_integer(run, found)
    solved = not run.over() and math.isclose(proven, run.objective, rel_tol=1e-7)  # to HiGHS's tolerances
    run.prove(run.objective if solved else proven)
