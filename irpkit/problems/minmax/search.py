"""Our solver: SISR (Christiaens and Vanden Berghe, 2020), with a deadline below the incumbent's makespan.

Most moves leave the makespan as it is, so it cannot guide a search. Instead a plan costs its total driving
plus a convex penalty on the time that routes run past the deadline. Among plans of equal makespan, less
driving wins. Instances without windows get a soft maximum instead, and k-opt moves; see `balancing`.
"""

import math
from dataclasses import dataclass

import numpy as np

from irpkit.core.distances import Distances
from irpkit.core.jit import state_table
from irpkit.core.model import NEVER
from irpkit.core.records import inherited, setting
from irpkit.core.run import Run, Slice
from irpkit.heuristics.annealing import SEARCH, new_search
from irpkit.heuristics.arcs import roads_of
from irpkit.heuristics.insertion import Search
from irpkit.heuristics.operators import Operators, Selector
from irpkit.heuristics.parameters import RoutingParameters, threads_setting
from irpkit.heuristics.routes import empty_routes, new_nodes, preset, visits
from irpkit.heuristics.warm_start import cooled_down, longest_paths
from irpkit.problems.minmax.anneal import GOAL, NODE, ROUTE, Rules, anneal
from irpkit.problems.minmax.arrays import depot_times, longest_round_trip, sites_of, solution_of, standing
from irpkit.problems.minmax.balancing import Balancing
from irpkit.problems.minmax.exchanges import exchange, new_tours
from irpkit.problems.minmax.model import Instance


@dataclass(frozen=True, kw_only=True)
class SearchParameters(RoutingParameters):
    start_temperature: float = inherited(RoutingParameters, "start_temperature", 4.0)
    end_temperature: float = inherited(RoutingParameters, "end_temperature", 0.2)
    overtime_price: float = setting(
        6.0, "Penalty on a route's hour past the search's deadline, in hours of driving", above=0, high=1000
    )
    margin: float = setting(
        0.005, "Share by which the search's deadline lies below the best makespan", low=0, high=0.5
    )
    allowed: float = setting(
        0.0, "Accept a makespan of up to this many hours, and then minimise total driving", low=0
    )
    exchanges: int = setting(
        16,
        "Steps of k-opt search for each iteration; used only without windows, sales or a load limit",
        low=0,
        high=1000,
    )
    threads: int = threads_setting()


def search(instance: Instance, parameters: SearchParameters, run: Run) -> None:
    count, sites = len(instance.customers), sites_of(instance)
    fleet = min(instance.vehicles, count)
    distances = Distances(instance, instance.speed, standing(instance))
    nodes = new_nodes(1 + np.arange(count), np.zeros(fleet, int), NODE)
    nodes["x"], nodes["y"], nodes["z"] = distances.points()[nodes["place"]].T
    for name in ("ready", "due", "service", "growth", "demand", "uptake"):
        nodes[name][:count] = sites[name][1:]
    nodes["slope"][count:], nodes["latest"][count:] = 1, NEVER
    plan, nodes = empty_routes(roads_of(distances), nodes, count, ROUTE), nodes[:count]
    run.prove(least := longest_round_trip(sites, *depot_times(distances)))
    goal = state_table(GOAL, parameters)
    goal["deadline"] = goal["enough"] = max(least, parameters.allowed / run.units.time)
    goal["best"] = goal["driving"] = goal["record"] = math.inf
    goal["late_penalty"] = 100
    goal["capacity"] = instance.capacity or NEVER
    goal["load_hours"] = (least or 1.0) / (instance.capacity or NEVER)
    timed = nodes["ready"].any() or nodes["growth"].any() or nodes["due"].min() < NEVER or instance.capacity
    rules = Rules(np.array([0, fleet]), bool(timed), goal)
    orders = [nodes["due"], -nodes["ready"], np.zeros(count)]
    state = state_table(SEARCH, cooled_down(parameters, run))
    work = new_search(plan, rules, state, run.seed, orders, distances)
    preset(plan, longest_paths((r.customers for r in run.start.routes), fleet, set()) if run.start else [])
    selector = Selector(Operators(instance, parameters, run), np.arange(count), np.zeros(fleet, int))

    def advance(work: Search, part: Slice) -> None:
        with selector.kernel_call() as wheel:
            run.iteration = anneal(plan, rules, work, wheel, selector.offers, part)
        best = work.best.copy()
        run.offer(goal["best"][0], lambda: solution_of(visits(best, count)), insist=True)

    if not timed and parameters.acceptance == "annealing":
        return Balancing(plan, rules, work, parameters, run, advance).search()
    for part in run.slices():
        advance(work, part)
    if count <= 5:  # changes nothing, but the warm-up would not reach this kernel otherwise
        exchange(plan, rules, work, new_tours(plan), 0, 0.0, 1.0)
