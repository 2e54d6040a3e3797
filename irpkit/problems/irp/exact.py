"""Optimal plans from a mixed-integer program with a binary for each period and set of customers.

A set costs its shortest tour. A route is identified by its *leader*, the first of its customers in a fixed
order. Drops are indexed by leader and not by set or vehicle, which keeps the program small and free of
symmetry. `search` supplies the incumbent, and `cuts` tighten the relaxation before HiGHS branches.
"""

from functools import partial
from typing import Any

import numpy as np

from irpkit.core.deliveries import refuse_lost_sales
from irpkit.core.distances import Array
from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.irp.arrays import Data, Tour, data_of, solution_of
from irpkit.problems.irp.bounds import bound
from irpkit.problems.irp.cuts import load_cuts, trip_cuts
from irpkit.problems.irp.model import Instance
from irpkit.problems.irp.plan import read
from irpkit.problems.irp.search import SearchParameters, search, start_from, work_space
from irpkit.problems.irp.steering import usual_steering
from irpkit.problems.irp.visits import Visits, visits_program

MOST_SETS, LONGEST = 50_000, 100  # the most sets over all periods (13 customers × 6), and periods
CUT_ROUNDS, CUT_PERIODS = 30, 15  # rounds of cuts, and the most periods for which `trip_cuts` are sought
# The search has found a plan, and HiGHS's own cuts cost more than they bring.
OPTIONS: Any = {"mip_heuristic_effort": 0.0, "mip_pool_soft_limit": 10}


def exact(instance: Instance, parameters: Record, run: Run) -> None:
    refuse_lost_sales(instance, "exact")
    data, count = data_of(instance), len(instance.customers)
    small = instance.periods * 2**count <= MOST_SETS and instance.periods <= LONGEST
    with run.stage(0.3, iterations=(100 if small else 1000) * count * instance.periods**2):
        search(instance, SearchParameters(), run)
    if not small:
        return bound(instance, parameters, run)
    visits, tours = visits_program(data), _shortest_tours(data.distance)
    program, members = visits.program, (np.arange(1, 2**count)[:, None] >> np.arange(count) & 1) > 0
    lengths, periods = [length for length, _ in tours], range(instance.periods)
    chosen = program.add_columns([lengths for _ in periods], 0, 1)
    whole = [chosen, visits.visited, *(_link(data, visits, members, chosen[t], t) for t in periods)]
    for parts in (chosen, *visits.visited.T):  # totals to branch on
        whole.append(program.add_columns([0.0]))
        program.add_row((parts, 1), (whole[-1], -1), low=0, high=0)
    if not _tighten(data, visits, members, chosen, run):
        return run.prove(np.inf if program.infeasible else 0)
    program.make_integer(np.concatenate(whole, axis=None))

    def found(values: Array) -> None:
        plan: list[Tour] = [(t + 1, tours[s][1]) for t, s in np.argwhere(values[chosen] > 0.5).tolist()]
        work = work_space(data, SearchParameters(), 0)
        work.state["penalty"] = work.state["highest"]
        start_from(data, work, usual_steering(), plan)
        run.offer(work.state["best"][0], partial(solution_of, data, *read(work.best)))

    upper = run.objective
    proven = program.solve_integer(run, found, objective_bound=upper - data.base + 1e-5, **OPTIONS)
    run.prove(min(upper, data.base + proven))


def _tighten(data: Data, visits: Visits, members: Array, chosen: Array, run: Run) -> bool:
    """Add cuts, and fix sets to 0 by their reduced costs. Returns False if there is no need to branch."""
    program, first = visits.program, visits.program.rows
    for turn in range(CUT_ROUNDS + 1):
        if not program.solve(run):
            return False
        run.prove(min(run.objective, data.base + program.value))
        values, gap = program.values, run.objective - data.base - program.value
        if gap < 1e-7:
            return False
        cuts = list(load_cuts(data, visits, members, chosen, values))
        cuts += trip_cuts(data, members, chosen, values, turn) if len(chosen) <= CUT_PERIODS else []
        if not cuts or turn == CUT_ROUNDS:
            break
        for terms, least in cuts:
            program.add_row(*terms, low=least)
    useless, duals = chosen[program.reduced_costs[chosen] > gap + 1e-5], program.duals[first:]
    program.set_bounds(useless, 0, 0)
    program.delete_rows(first + np.flatnonzero(abs(duals) < 1e-9))
    return True


def _shortest_tours(distance: Array) -> list[tuple[float, tuple[int, ...]]]:
    """The length and order of each non-empty set's shortest tour, by bit mask (Held and Karp)."""
    d, count = distance.tolist(), len(distance) - 1
    paths: list[dict[int, tuple[float, tuple[int, ...]]]] = [{0: (0.0, ())}]
    for mask in range(1, 2**count):
        paths.append({})
        for last in (c for c in range(1, count + 1) if mask >> c - 1 & 1):
            shorter = paths[mask - 2 ** (last - 1)].items()
            length, path = min((length + d[end][last], path) for end, (length, path) in shorter)
            paths[mask][last] = length, (*path, last)
    return [min((length + d[end][0], path) for end, (length, path) in ends.items()) for ends in paths[1:]]


def _link(data: Data, visits: Visits, members: Array, chosen: Array, period: int) -> Array:
    """Tie a period's sets to its visits and drops. Returns the new columns that must be whole."""
    program, largest = visits.program, visits.largest[period]
    order, count = np.argsort(-largest, kind="stable"), len(largest)
    leaders, room = order[members[:, order].argmax(axis=1)], np.minimum(data.capacity, members @ largest)
    rides, drops = program.add_columns(np.zeros((2, count, count)))  # by leader and customer
    fleet = program.add_columns([0.0], 0, data.vehicles)
    program.add_row((rides.diagonal(), 1), (fleet, -1), low=0, high=0)
    for one in range(count):
        led = leaders == one
        program.add_row((drops[one], 1), (chosen[led], -room[led]), high=0)
        program.add_row((rides[:, one], 1), (visits.visited[period, one], -1), low=0, high=0)
        program.add_row((drops[:, one], 1), (visits.drops[period, one], -1), low=0, high=0)
        for other in range(count):
            program.add_row((chosen[led & members[:, other]], 1), (rides[one, other], -1), low=0, high=0)
            program.add_row((drops[one, other], 1), (rides[one, other], -largest[other]), high=0)
    return np.append(rides, fleet)
