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
from irpkit.core.distances import nearest
from irpkit.core.jit import state_table
from irpkit.core.records import Record, setting
from irpkit.core.run import Run
from irpkit.heuristics.chance import random_state
from irpkit.heuristics.parameters import threads_setting
from irpkit.heuristics.warm_start import cooled_down
from irpkit.problems.irpsd.anneal import STATE, Work, anneal, link_all_visits
from irpkit.problems.irpsd.arrays import (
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

FEW_TOURS = 20  # a plan with no more tours converges quickly, so its search reheats again and again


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
    data, untimed = data_of(instance), run.aside(None)  # even the smallest budget gets a first plan
    tours = run.start and repaired(data, run.start, check(instance, run.start).feasible, untimed)
    if tours is not None:
        parameters = cooled_down(parameters, run)
    elif (tours := first_plan(data, untimed)) is None:
        if loses_sales(instance):
            run.excuse = "search for irpsd loses only the demand that a tank cannot hold"
        return
    work = _work_space(data, tours, parameters, run.seed)
    state, every = work.state[0], parameters.requantify * max(10, len(tours))
    periods = np.arange(len(work.tours.sizes)) // state["fleet"]
    _adopt(data, work, tours)
    for part in run.slices(6 * every if len(tours) <= FEW_TOURS else None):
        due = (part.start // every + 1) * every
        run.iteration = anneal(data, work, part._replace(end=min(part.end, due)))
        if run.iteration == due and (better := best_quantities(data, read(work.tours, periods), run)):
            _adopt(data, work, better)
        if state["best"] < run.objective - 1e-9:
            run.offer(state["best"], partial(_decode, Tours(*map(np.copy, work.best)), periods))


def _decode(tours: Tours, periods: np.ndarray) -> Solution:
    return solution_of(read(tours, periods))


def _work_space(data: Data, tours: list[Tour], parameters: SearchParameters, seed: int) -> Work:
    periods, places = data.demand.shape
    busiest = max(Counter(period for period, _ in tours).values(), default=0)
    fleet = max(1, min(data.vehicles, busiest + max(busiest // 5, min(places, 20))))
    longest = max((len(stops) for _, stops in tours), default=0)
    rows, width, drafts = periods * fleet, min(places, 2 * longest + 4), 2 * parameters.tours + 2
    between, reach = data.distance[1:, 1:], data.distance[0, 1:]
    # Two customers share a tour cheaply if the nearer lies on the way to the farther.
    partners = nearest(between - 0.7 * abs(reach - reach[:, None]), 20).astype(np.int64) + 1
    near = np.zeros((places, 1 + partners.shape[1]), np.int64)
    near[1:] = np.column_stack([np.arange(1, places), partners])
    spacing = np.partition(data.distance, 1, axis=1)[:, 1].mean()
    scale = max(1e-9, data.capacity * spacing)
    state = state_table(STATE, parameters)
    floor = (
        20 * parameters.start_temperature * data.fixed.mean() / max(1, len(tours))
    )  # for large fixed costs
    state["hot"] = max(parameters.start_temperature * scale, floor)
    state["cold"] = parameters.end_temperature * scale
    state["fleet"], state["best"] = fleet, math.inf
    return Work(
        state=state,
        rng=random_state(seed),
        near=near,
        tours=empty_tours(rows, width),
        stock=np.zeros((periods, places)),
        first=np.zeros((periods, places), np.int64),
        links=np.zeros((rows * width, 2), np.int64),
        draft=empty_tours(drafts, width),
        rows=np.zeros(drafts, np.int64),
        owed=np.zeros((2, places)),
        waiting=np.zeros((2, places + 1), np.int64),
        best=empty_tours(rows, width),
        unsaved=np.zeros((2, rows), np.int64),
    )


def _adopt(data: Data, work: Work, tours: list[Tour]) -> None:
    """Make `tours` the current plan."""
    state, used = work.state[0], Counter[int]()
    work.tours.sizes[:], work.first[:] = 0, -1
    for period, stops in tours:
        write(work.tours, period * state["fleet"] + used[period], stops)
        used[period] += 1
    link_all_visits(data, work)
    work.stock[:], state["cost"] = stock_after(data, tours), cost_of(data, tours)
    state["unsaved"] = rows = len(work.tours.sizes)
    work.unsaved[0], work.unsaved[1] = np.arange(rows), 1
    if state["cost"] < state["best"]:
        state["best"] = state["cost"]
        for kept, current in zip(work.best, work.tours, strict=True):
            kept[:] = current
