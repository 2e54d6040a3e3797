"""Our solver, of our own design: large neighbourhood search with split deliveries, under annealing.

`start` builds a first plan, and `anneal` rebuilds a few neighbouring tours at a time. At intervals, a
linear program chooses all quantities anew for the current routes. Every plan on the way is feasible.
"""

import math
from collections import Counter
from dataclasses import dataclass
from functools import partial

import numpy as np

from irpkit.core.deliveries import loses_sales
from irpkit.core.distances import Array, nearest
from irpkit.core.jit import state_table
from irpkit.core.records import Record, setting
from irpkit.core.run import Run
from irpkit.heuristics.chance import random_state
from irpkit.heuristics.parameters import threads_setting
from irpkit.heuristics.warm_start import cooled_down
from irpkit.problems.irpsd.anneal import anneal
from irpkit.problems.irpsd.arrays import (
    DEPOT,
    Data,
    Tour,
    Tours,
    cost_of,
    data_of,
    empty_tours,
    read,
    solution_of,
    stock_after,
    write,
)
from irpkit.problems.irpsd.check import check
from irpkit.problems.irpsd.inventory import best_quantities
from irpkit.problems.irpsd.model import Instance, Solution
from irpkit.problems.irpsd.start import first_plan, repaired
from irpkit.problems.irpsd.visits import NO_VISIT, link_all_visits
from irpkit.problems.irpsd.work import SIDES, STATE, Work

FEW_TOURS = 20  # a plan with no more tours converges quickly, so its search reheats again and again
PROGRAMS_PER_COOLING = 6  # linear programs between two such reheatings
FEWEST_COUNTED_TOURS = 10  # `requantify` counts at least this many, or the programs would take all the time

NEIGHBOURS = 20  # of a customer, among whose tours a ruin chooses
ON_THE_WAY = 0.7  # the share of two customers' difference in distance from the depot that is no detour
FIXED_COST_HEAT = (
    20  # times the fixed cost over the number of tours: the least unit of the start temperature
)
SMALLEST_SCALE = 1e-9  # of the temperatures, which must be positive even if all places coincide

# The arrays have room for a plan that is larger than the first.
TOURS_PER_SPARE_ROW = 5  # a period gets one spare row for this many tours of the busiest period
SPARE_ROWS = 20  # but at least this many, or one for each place
STOPS_GROWTH = 2  # a row holds this multiple of the longest tour's stops
SPARE_STOPS = 4  # and this many more


@dataclass(frozen=True, kw_only=True)
class SearchParameters(Record):
    tours: int = setting(5, "Most neighbouring tours that an iteration rebuilds", low=2, high=20)
    shift: float = setting(0.2, "Share of iterations that move quantities between periods", low=0, high=1)
    noise: float = setting(
        0.5, "Random noise on insertion costs, as a share of the start temperature", low=0, high=100
    )
    start_temperature: float = setting(
        0.1, "Start temperature, in units of capacity × distance to a nearest neighbour", above=0, high=100
    )
    end_temperature: float = setting(
        0.003, "End temperature, in units of capacity × distance to a nearest neighbour", above=0, high=100
    )
    requantify: int = setting(
        150, "Iterations per tour between two linear programs that optimise all quantities", low=1
    )
    threads: int = threads_setting()


def search(instance: Instance, parameters: SearchParameters, run: Run) -> None:
    data = data_of(instance)
    untimed = run.aside(None)  # even the smallest budget gets a first plan
    tours = None
    if run.start:
        tours = repaired(data, run.start, check(instance, run.start).feasible, untimed)
    if tours is None:
        tours = first_plan(data, untimed)
    else:
        parameters = cooled_down(parameters, run)
    if tours is None:
        if loses_sales(instance):
            run.excuse = "search for irpsd loses only the demand that a tank cannot hold"
        return

    work = _work_space(data, tours, parameters, run.seed)
    _adopt(data, work, tours)
    state = work.state[0]
    periods = np.arange(len(work.tours.sizes)) // state["fleet"]  # by row
    interval = parameters.requantify * max(FEWEST_COUNTED_TOURS, len(tours))
    cycle = PROGRAMS_PER_COOLING * interval if len(tours) <= FEW_TOURS else None
    for part in run.slices(cycle):
        next_program = (part.start // interval + 1) * interval
        run.iteration = anneal(data, work, part._replace(end=min(part.end, next_program)))
        if run.iteration == next_program:
            requantified = best_quantities(data, read(work.tours, periods), run)
            if requantified:
                _adopt(data, work, requantified)
        if state["best"] < run.objective - 1e-9:
            incumbent = Tours(*map(np.copy, work.best))
            run.offer(state["best"], partial(_decode, incumbent, periods))


def _decode(tours: Tours, periods: Array) -> Solution:
    return solution_of(read(tours, periods))


def _work_space(data: Data, tours: list[Tour], parameters: SearchParameters, seed: int) -> Work:
    """The kernel's arrays, without a plan. Their sizes follow from the first plan, `tours`."""
    periods, places = data.demand.shape
    busiest = max(Counter(period for period, _ in tours).values(), default=0)
    spare_rows = max(busiest // TOURS_PER_SPARE_ROW, min(places, SPARE_ROWS))
    fleet = max(1, min(data.vehicles, busiest + spare_rows))
    rows = periods * fleet
    longest = max((len(stops) for _, stops in tours), default=0)
    width = min(places, STOPS_GROWTH * longest + SPARE_STOPS)
    drafts = SIDES * (parameters.tours + 1)  # a side may add a random tour to the neighbouring ones
    state = state_table(STATE, parameters)
    state["hot"], state["cold"] = _temperatures(data, parameters, len(tours))
    state["fleet"] = fleet
    state["best"] = math.inf
    return Work(
        state=state,
        rng=random_state(seed),
        near=_neighbours(data),
        tours=empty_tours(rows, width),
        stock=np.zeros((periods, places)),
        first_visit=np.zeros((periods, places), np.int64),
        links=np.zeros((rows * width, 2), np.int64),
        drafts=empty_tours(drafts, width),
        draft_rows=np.zeros(drafts, np.int64),
        owed=np.zeros((SIDES, places)),
        waiting=np.zeros((SIDES, places), np.int64),
        waiting_count=np.zeros(SIDES, np.int64),
        best=empty_tours(rows, width),
        unsaved=np.zeros(rows, np.int64),
        is_unsaved=np.zeros(rows, np.bool_),
    )


def _neighbours(data: Data) -> Array:
    """`Work.near`. Two customers share a tour cheaply if the nearer lies on the way to the farther."""
    places = len(data.distance)
    reach = data.distance[DEPOT, 1:]
    detours = data.distance[1:, 1:] - ON_THE_WAY * abs(reach - reach[:, None])
    others = nearest(detours, NEIGHBOURS).astype(np.int64) + 1
    near = np.zeros((places, 1 + others.shape[1]), np.int64)
    near[1:] = np.column_stack([np.arange(1, places), others])
    return near


def _temperatures(data: Data, parameters: SearchParameters, tours: int) -> tuple[float, float]:
    """The start and end temperatures, in units of cost."""
    spacing = np.partition(data.distance, 1, axis=1)[:, 1].mean()  # from a place to the nearest other
    scale = max(SMALLEST_SCALE, data.capacity * spacing)
    # Where fixed costs dwarf the distances, the search would otherwise never try an extra tour.
    floor = FIXED_COST_HEAT * parameters.start_temperature * data.fixed.mean() / max(1, tours)
    return max(parameters.start_temperature * scale, floor), parameters.end_temperature * scale


def _adopt(data: Data, work: Work, tours: list[Tour]) -> None:
    """Make `tours` the current plan, and the incumbent if it is cheaper."""
    state = work.state[0]
    work.tours.sizes[:] = 0
    used = Counter[int]()  # rows, by period
    for period, stops in tours:
        write(work.tours, period * state["fleet"] + used[period], stops)
        used[period] += 1
    work.first_visit[:] = NO_VISIT
    link_all_visits(data, work)
    work.stock[:] = stock_after(data, tours)
    state["cost"] = cost_of(data, tours)
    rows = len(work.tours.sizes)  # any of them may now differ from the incumbent's
    state["unsaved"] = rows
    work.unsaved[:] = np.arange(rows)
    work.is_unsaved[:] = True
    if state["cost"] < state["best"]:
        state["best"] = state["cost"]
        for kept, current in zip(work.best, work.tours, strict=True):
            kept[:] = current
