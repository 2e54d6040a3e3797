"""Our solver: the shared ruin and recreate (SISR), against a deadline just below the incumbent's makespan.

The makespan alone gives no lead on most moves. So a plan costs its total driving plus a rising penalty on
the time that routes run past the deadline. Among plans of equal makespan, less driving wins. Instances
without windows get a soft maximum instead of the deadline, and k-opt moves; see `balancing`.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.jit import state_table
from irpkit.core.model import NEVER
from irpkit.core.records import inherited, setting
from irpkit.core.run import Run, Slice
from irpkit.heuristics.annealing import new_search
from irpkit.heuristics.arcs import roads_of
from irpkit.heuristics.insertion import Search
from irpkit.heuristics.operators import Operators, Selector
from irpkit.heuristics.parameters import RoutingParameters, threads_setting
from irpkit.heuristics.routes import empty_routes, new_nodes, preset, visits
from irpkit.heuristics.warm_start import cooled_down, longest_paths
from irpkit.problems.minmax.anneal import NODE, ROUTE, TALLY, Rules, anneal
from irpkit.problems.minmax.arrays import depot_times, longest_round_trip, sites_of, solution_of, standing
from irpkit.problems.minmax.balancing import Balancing
from irpkit.problems.minmax.exchanges import exchange, new_tours
from irpkit.problems.minmax.model import Instance, Solution


@dataclass(frozen=True, kw_only=True)
class SearchParameters(RoutingParameters):
    start_temperature: float = inherited(RoutingParameters, "start_temperature", 4.0)
    end_temperature: float = inherited(RoutingParameters, "end_temperature", 0.2)
    overtime_price: float = setting(
        6.0, "Cost of an hour just past the deadline, in hours of driving", above=0, high=1000
    )
    margin: float = setting(
        0.005, "Share by which the deadline lies below the best plan's longest route", low=0, high=0.5
    )
    allowed: float = setting(
        0.0, "Accept a longest route of up to this many hours, and then minimise driving", low=0
    )
    exchanges: int = setting(
        16, "Steps of k-opt search for each iteration, where there are no windows", low=0, high=1000
    )
    threads: int = threads_setting()


def search(instance: Instance, parameters: SearchParameters, run: Run) -> None:
    count, sites = len(instance.customers), sites_of(instance)
    fleet, distances = (
        min(instance.vehicles, count),
        Distances(instance, instance.speed, standing(instance)),
    )
    nodes = new_nodes(1 + np.arange(count), np.zeros(fleet, int), NODE)
    nodes["x"], nodes["y"], nodes["z"] = distances.points()[nodes["place"]].T
    for name in ("ready", "due", "service", "growth", "demand", "uptake"):
        nodes[name][:count] = sites[name][1:]
    nodes["slope"][count:], nodes["latest"][count:] = 1, NEVER
    plan, nodes = empty_routes(roads_of(distances), nodes, count, ROUTE), nodes[:count]
    run.prove(least := longest_round_trip(sites, *depot_times(distances)))
    tallies = state_table(TALLY, parameters)
    tallies["deadline"] = tallies["enough"] = max(least, parameters.allowed / run.units.time)
    tallies["best"] = tallies["driving"] = tallies["record"] = math.inf
    tallies["late_penalty"] = 100
    tallies["capacity"] = instance.capacity or NEVER
    tallies["load_hours"] = (least or 1.0) / (instance.capacity or NEVER)
    timed = nodes["ready"].any() or nodes["growth"].any() or nodes["due"].min() < NEVER or instance.capacity
    rules = Rules(np.array([0, fleet]), bool(timed), tallies)
    orders = [nodes["due"], -nodes["ready"], np.zeros(count)]
    work = new_search(plan, rules, cooled_down(parameters, run), run.seed, orders, distances)
    preset(plan, longest_paths((r.customers for r in run.start.routes), fleet, set()) if run.start else [])
    selector = Selector(Operators(instance, parameters, run), np.arange(count), np.zeros(fleet, int))

    def advance(work: Search, part: Slice) -> None:
        with selector.spinning() as wheel:
            run.iteration = anneal(plan, rules, work, wheel, part)
        run.offer(tallies["best"][0], partial(_decode, work.best.copy(), count), insist=True)

    if not timed and parameters.acceptance == "annealing":
        return Balancing(plan, rules, work, parameters, run, advance).search()
    for part in run.slices():
        advance(work, part)
    if count <= 5:  # changes nothing, but the warm-up would not reach this kernel otherwise
        exchange(plan, rules, work, new_tours(plan), 0, 0.0, 1.0)


def _decode(successors: Array, count: int) -> Solution:
    return solution_of(visits(successors, count))
