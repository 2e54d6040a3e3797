"""Our solver: large neighbourhood search over the visits, under simulated annealing.

An iteration removes a few customers from some periods (`ruin`), often by the string removal of SISR
(Christiaens and Vanden Berghe, 2020), reinserts each by a shortest path (`schedule`), and tries some 2-opt
moves. Every plan gets its optimal quantities from a minimum-cost flow (`quantities`). Overload is allowed
at an adaptive penalty. A large instance gets its `first_plan` from a pattern of deliveries, and is searched
one `region` at a time. `plugins`, `operators` and `steering` let users choose or write the removal
operators and the acceptance rule.
"""

import math
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np

from irpkit.core.distances import CLOSED_LENGTH, Array, Distances
from irpkit.core.errors import InputError
from irpkit.core.jit import state_table, table
from irpkit.core.records import Record, inherited, setting
from irpkit.core.run import Run, Slice
from irpkit.heuristics.chance import random_state
from irpkit.heuristics.parameters import RoutingParameters, threads_setting
from irpkit.heuristics.plugins import Rule
from irpkit.heuristics.warm_start import cooled_down, longest_paths
from irpkit.problems.irp.anneal import BEGIN, REBALANCE, adopt, anneal
from irpkit.problems.irp.arrays import Data, Tour, data_of, largest_drops, round_trips, solution_of
from irpkit.problems.irp.first_plan import first_plan
from irpkit.problems.irp.model import Instance, Solution
from irpkit.problems.irp.operators import PeriodSelector
from irpkit.problems.irp.plan import empty_plan, enlist, no_changes, read
from irpkit.problems.irp.plugins import PeriodRemovals
from irpkit.problems.irp.quantities import LABEL
from irpkit.problems.irp.region import whole_region
from irpkit.problems.irp.schedule import LABELS, OPTION, OPTIONS, STEP, Scratch
from irpkit.problems.irp.steering import Steering
from irpkit.problems.irp.work import STATE, Work

REGIONS_ABOVE, MOST_TABULATED = 400, 3000  # customers beyond which regions are used, and no distance matrix
PATTERN_FROM = 10_000  # customers times periods
PACE = 20_000  # iterations a second, assumed in order to size the regions under a time limit
FULL_HEAT = 8000  # iterations per customer from which the full start temperature pays
FULL_MELT = 300  # those from which it pays after a first plan from a pattern, which is worth keeping
REHEARSAL = 0.85  # the share of the time for an earlier pass over all quantities, which shortens the last
GRACE = 0.02  # the share of the time limit by which such a pass may overrun it


@dataclass(frozen=True, kw_only=True)
class SearchParameters(Record):
    removed: float = setting(7.0, "Mean number of customers rescheduled in an iteration", low=1, high=100)
    start_temperature: float = setting(
        5.0, "Annealing temperature at the start, in distances to a near neighbour", above=0, high=1000
    )
    end_temperature: float = setting(
        0.1, "Annealing temperature at the end, in distances to a near neighbour", above=0, high=1000
    )
    blink: float = setting(0.01, "Chance of skipping an insertion position, for variety", low=0, high=0.5)
    feasible: float = setting(
        0.5, "Target share of feasible plans, to which the penalty on overload adapts", low=0, high=1
    )
    cooling: float = setting(
        15.0,
        "Iterations of one cooling, in units of (customers + 5)² × periods; the search then reheats",
        above=0,
        high=1e6,
    )
    two_opts: int = setting(5, "Random 2-opt and 2-opt* moves tried after each iteration", low=0, high=1000)
    removals: PeriodRemovals | None = setting(
        None,
        "Removal operators, with weights if wanted: default, strings, related, random, route, swap or your "
        "own; by default the mix called default",
        form="default=2, route=1",
    )
    weights: Literal["fixed", "adaptive"] = inherited(RoutingParameters, "weights", "fixed")
    reaction: float = inherited(RoutingParameters, "reaction", RoutingParameters.reaction)
    acceptance: Rule = inherited(RoutingParameters, "acceptance", "annealing")
    threads: int = threads_setting()

    @property
    def chosen_removals(self) -> PeriodRemovals:
        return self.removals or PeriodRemovals.from_dict("default")


def search(instance: Instance, parameters: SearchParameters, run: Run, safety_stocks: bool = False) -> None:
    """Our policies plan with `safety_stocks`; see `data_of`."""
    tabulated = len(instance.customers) <= MOST_TABULATED or instance.matrix is not None
    data = data_of(instance, with_matrix=tabulated, safety_stocks=safety_stocks)
    losing = (customer for customer in instance.customers if customer.shortage_cost)
    amounts = (x for c in losing for x in (c.inventory, c.min_inventory, c.capacity, *c.demand))
    if data.fills and any(x % 1 for x in amounts):
        raise InputError(
            "under 'order up to', search models lost sales only if stocks and demands are whole"
        )
    warm = cooled_down(parameters, run, 0.3)  # this search gains little once it is cool
    is_large = len(instance.customers) > REGIONS_ABOVE
    by_coordinates = is_large and instance.matrix is None
    distances = Distances(instance if by_coordinates else data.distance)
    work = work_space(data, warm, run.seed, distances)
    selector = PeriodSelector(instance, parameters, run, work.plan)
    cycle = math.ceil(parameters.cooling * instance.periods * (len(instance.customers) + 5) ** 2)
    first = None
    if uses_pattern(instance) and not run.start:
        first = first_plan(data, distances, work.scratch.near, work.plan.region.routes.shape[1], run)
    if first:
        _adopt(data, work, *first)
        _use_regions(work, run, melts=False)
        anneal(data, work, selector.steering, Slice(0, BEGIN, 0.0, 0.0, -math.inf))
        with run.stage(1.0, run.budget.iterations):  # so that the cooling begins now
            iterations = _cool(data, work, selector, cycle, run)
        run.iteration = iterations
        return
    start_from(data, work, selector.steering, _repaired(data, work, run.start) if run.start else [])
    if is_large:
        _use_regions(work, run, melts=True)
    _cool(data, work, selector, cycle, run)


def uses_pattern(instance: Instance) -> bool:
    """Whether the first plan comes from a pattern. A smaller instance does as well without one."""
    count = len(instance.customers)
    return count > REGIONS_ABOVE and count * instance.periods >= PATTERN_FROM


def _cool(data: Data, work: Work, selector: PeriodSelector, cycle: int, run: Run) -> int:
    """Anneal until the budget ends, and reheat every `cycle` iterations. Returns the iterations made."""
    by_regions = bool(work.state["region"][0])
    rehearses = by_regions and not run.budget.iterations
    for part in run.slices(cycle, fitted=True):
        with selector.kernel_call():
            run.iteration = anneal(data, work, selector.steering, part)
        _offer(data, work, run)
        if rehearses and run.progress > REHEARSAL:
            rehearses = False
            _rebalance_all(data, work, selector.steering, run)
    if by_regions and run.limit_reached() not in ("interrupted", "target"):
        _rebalance_all(data, work, selector.steering, run)
    return run.iteration


def _offer(data: Data, work: Work, run: Run) -> None:
    if (cost := work.state[0]["best"]) < run.objective - 1e-9:
        run.offer(cost, partial(solution_of, data, *read(work.best)))


def _rebalance_all(data: Data, work: Work, steering: Steering, run: Run) -> None:
    """Optimise the incumbent's quantities together, and not just region by region."""
    if work.state["best"][0] == math.inf:
        return
    region = work.plan.region
    whole = whole_region(len(region.inside), len(region.routes) - 1, region.routes.shape[1])
    for array, values in zip(region, whole, strict=True):
        array[:] = values
    seconds = run.remaining + GRACE * (run.budget.seconds or 0)
    anneal(data, work, steering, Slice(0, REBALANCE, 0.0, seconds, -math.inf))
    _offer(data, work, run)


def _use_regions(work: Work, run: Run, melts: bool) -> None:
    """Size the regions. The fewer iterations per customer, the smaller they are and the cooler the start.

    The minimum-cost flow is slow with many routes, so long routes and few periods allow larger regions.
    Unless it `melts` the plan, a short search is cooler throughout.
    """
    state = work.state[0]
    sizes = work.plan.nodes["size"]
    places, periods = work.plan.visits[:, 2:].shape
    effort = (run.budget.iterations or PACE * run.remaining) / places
    stops = sizes.sum() / max(1, np.count_nonzero(sizes))
    size = np.clip(4.5 * math.sqrt(effort), 30, 120) * np.clip((stops / 35) ** 2 * 12 / periods, 1, 30)
    state["region"] = size if 2 * size < places else 0
    state["hot"] = min(state["hot"], max(state["cold"], state["hot"] * math.sqrt(effort / FULL_HEAT)))
    if not melts:
        for temperature in ("hot", "cold"):
            state[temperature] *= np.clip(math.sqrt(effort / FULL_MELT), 0.3, 1)


def _repaired(data: Data, work: Work, start: Solution) -> list[Tour]:
    """The start's tours that fit the fleet. A customer with too few visits waits to be rescheduled."""
    tours, reach = list[Tour](), np.zeros(data.most.shape)  # `reach` is the most that its visits can bring
    for period in range(1, data.most.shape[1]):
        paths, served = (route.customers for route in start.routes if route.period == period), set[int]()
        tours += [(period, path) for path in longest_paths(paths, work.plan.region.routes.shape[1], served)]
        reach[list(served), period:] = data.most[list(served), period, None]
    for customer in np.flatnonzero((reach < data.least).any(axis=1) & (data.shortage == math.inf)).tolist():
        enlist(work.waiting, work.is_waiting, customer)
    kept = ((period, [each for each in path if not work.is_waiting[each]]) for period, path in tours)
    return [(period, path) for period, path in kept if path]


def start_from(data: Data, work: Work, steering: Steering, tours: list[Tour]) -> None:
    """Give a new work space `tours` as its plan, with the best quantities. With none, build a plan."""
    _adopt(data, work, tours, np.zeros((0, 0)))
    if not tours:
        for customer in range(1, len(data.least)):
            enlist(work.waiting, work.is_waiting, customer)
    anneal(data, work, steering, Slice(0, BEGIN, 0.0, 0.0, -math.inf))


def _adopt(data: Data, work: Work, tours: list[Tour], totals: Array) -> None:
    stops = np.array([customer for _, customers in tours for customer in (0, *customers)], np.uint32)
    starts = np.cumsum([0, *(1 + len(customers) for _, customers in tours)])
    periods = np.array([period for period, _ in tours], np.int64)
    adopt(data, work.plan, work.changes, periods, stops, starts, totals)


def work_space(
    data: Data, parameters: SearchParameters, seed: int, distances: Distances | None = None
) -> Work:
    """The kernel's arrays, with an empty plan. `distances` are needed if `data` has no matrix."""
    distances = distances or Distances(data.distance)
    places = len(data.least)
    periods = data.least.shape[1] - 1
    drops = largest_drops(data)
    # Two routes that are at most half full can be joined, so few more than this are ever of use.
    fleet = max(1, min(data.vehicles, 20 + int(2 * drops.sum(axis=0).max() / max(1, data.capacity))))
    near = np.pad(distances.nearest(1, 40) + 1, ((1, 0), (0, 0)))
    arcs = distances.pairs(np.arange(1, places)[:, None], near[1:, :3])
    trips = round_trips(data, distances)
    # The temperatures' unit. The last two serve where customers are clustered or holding costs dominate.
    scales = (
        np.median(arcs) if arcs.size else 0,
        0.04 * np.median(trips[trips < CLOSED_LENGTH]),
        abs(data.weight) @ drops / places,
    )
    spacing = float(np.hstack(scales).max()) or 1.0
    state, region = state_table(STATE, parameters), whole_region(places, periods, fleet)
    plan, kept, best = (empty_plan(data, region) for _ in range(3))
    state["hot"] = parameters.start_temperature * spacing
    state["cold"] = parameters.end_temperature * spacing
    state["spacing"] = spacing
    state["best"] = state["record"] = math.inf
    state["dual_cap"] = 2 * abs(data.weight).max()
    state["lowest"] = 1e-3 * spacing / max(1, drops.mean()) + state["dual_cap"]
    state["highest"] = 10 * periods * (data.unit * (trips.max() + spacing) + state["dual_cap"])
    # A unit of overload must be able to outweigh the loss of a unit, or of a whole fill.
    loss = 2 * (data.shortage * (1 + data.fills * data.unit * drops.max(axis=1)))[data.shortage < math.inf]
    state["highest"] += loss.max(initial=0)
    state["penalty"] = 10 * (trips.mean() + spacing) / max(1, drops.mean()) + periods * state["dual_cap"]
    state["penalty"] = np.clip(loss.max(initial=0), state["penalty"], 100 * state["penalty"])
    labels, nodes = table(len(plan.nodes), LABEL), len(plan.nodes)
    labels["cost"] = math.inf
    scratch = Scratch(
        options=table(OPTIONS, OPTION),
        steps=table(1 + periods * OPTIONS * LABELS, STEP),
        totals=np.zeros(periods + 1),
        bias=np.zeros(periods + 1),
        marks=np.zeros(nodes, np.int64),
        near=near,
    )
    return Work(
        state,
        random_state(seed),
        plan,
        kept,
        best,
        no_changes(plan),
        scratch,
        labels,
        spare=np.zeros(nodes),
        waiting=np.zeros(places, np.int64),
        is_waiting=np.zeros(places, np.bool_),
        keys=np.array([0 * trips, 0 * trips, -trips, -drops.max(axis=1), -drops.max(axis=1), trips]),
        paths=np.zeros((3, places + 1), np.uint32),
    )
