"""The search's kernel: remove some orders, and put each back where it costs least."""

import math
from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel, step
from irpkit.core.model import SLACK
from irpkit.core.run import Slice
from irpkit.heuristics.chance import below, shuffle, uniform
from irpkit.heuristics.ruin import acceptance_threshold, cooled, sort_by
from irpkit.problems.petrol.arrays import Data

TRUCK = [
    ("driving", "f8"),  # the cost of its day's driving
    *fields("count load trips", "i8"),  # how many orders, filled compartments and trips it has that day
    ("saved", "?"),  # whether this iteration has changed it
]
STATE = [
    *fields("removed blink drain"),  # the parameters of those names
    *fields("hot cold"),  # the start and end temperatures
    ("concavity", "f8"),  # the current discount on a light truck's fixed cost; it falls from `drain` to 0
    ("discount", "f8"),  # this iteration's discount on reopening a trip that the ruin closed
    *fields("cost best"),  # the true costs of the current plan and of the incumbent
    ("spare", "i8"),  # a truck beyond the incumbent's fleet that has no fixed cost, or -1
    ("penalty", "f8"),  # on each compartment that the spare truck carries
    *fields("fleet best_fleet", "i8"),  # trucks that have ever been used, now and at the incumbent
    *fields("used fewest", "i8"),  # trucks in use, and a lower bound on them
    *fields("touched waiting closed", "i8"),  # this iteration's changed trucks, removed orders, lost trips
    *fields("tabu_order tabu_truck", "i8"),  # an order, or -1, and the truck to which it may not return
]
IDLE_SHARE = 0.3  # the penalty adapts so that the spare truck is idle in this share of plans
JOINS_PREVIOUS, JOINS_NEXT, OWN_TRIP = range(3)  # the trip that an inserted order goes on


class Fleet(NamedTuple):
    jobs: Array  # by truck, its orders in sequence, each as 2 × order, plus 1 where a trip begins
    trucks: Any  # a TRUCK for each


class Work(NamedTuple):
    state: Any  # one STATE
    rng: Array  # the random state
    near: Array  # for each station, the stations by distance, itself first
    first_order: Array  # by place, the index of its first order
    keys: Array  # three rows that sort orders: the farthest first, the largest first, the most urgent first
    fleet: Fleet  # the current plan
    saved: Fleet  # the touched trucks as they were, to roll back to
    truck_of: Array  # by order, its truck, or -1 while it is removed
    touched: Array  # the trucks that this iteration has changed
    waiting: Array  # the removed orders
    trial: Array  # a scratch row of jobs
    best: Fleet  # the incumbent


@kernel
def anneal(data: Data, work: Work, part: Slice) -> int:
    """Run a slice of iterations, and return the next. Until there is a plan, each tries to build one."""
    state, fleet, saved = work.state[0], work.fleet, work.saved
    for iteration in range(part.start, part.end):
        state.concavity = state.drain * max(0.0, 1 - 1.25 * cooled(part, iteration))
        state.concavity *= state.used > state.fewest
        threshold, building = math.inf, state.best == math.inf
        if building:
            state.waiting = len(work.waiting)
            shuffle(work.rng, work.waiting, state.waiting * (iteration > 0))
        else:
            threshold = acceptance_threshold(work.rng, part, iteration, state.hot, state.cold)
            ruin(data, work)
        accepted = recreate(data, work, threshold)
        for index in range(state.touched):
            truck = work.touched[index]
            fleet.trucks[truck].saved = False
            if accepted:
                state.used += min(1, fleet.trucks[truck].count) - min(1, saved.trucks[truck].count)
                state.cost += true_cost(data, fleet.trucks[truck]) - true_cost(data, saved.trucks[truck])
            else:
                copy_truck(saved, fleet, truck)
                for position in range(fleet.trucks[truck].count):
                    work.truck_of[fleet.jobs[truck, position] // 2] = truck
        state.touched = state.waiting = 0
        if state.spare >= 0:
            idle = fleet.trucks[state.spare].count == 0
            factor = 1 + 0.001 * (IDLE_SHARE - idle)
            state.penalty = min(data.fixed_cost, max(1e-9, state.penalty * factor))
        if accepted and state.cost < state.best - 1e-6:
            state.best, state.best_fleet = state.cost, state.fleet
            for truck in range(state.fleet):
                copy_truck(fleet, work.best, truck)
            if state.best <= part.target:
                return iteration + 1
    return part.end


@inline
def copy_truck(source: Fleet, into: Fleet, truck: int) -> None:
    """Copy one truck's day."""
    into.trucks[truck] = source.trucks[truck]
    for position in range(source.trucks[truck].count):
        into.jobs[truck, position] = source.jobs[truck, position]


@inline
def touch(work: Work, truck: int) -> None:
    """Save a truck before this iteration first changes it."""
    if not work.fleet.trucks[truck].saved:
        copy_truck(work.fleet, work.saved, truck)
        work.fleet.trucks[truck].saved = True
        work.touched[work.state[0].touched] = truck
        work.state[0].touched += 1


@inline
def fixed_part(data: Data, state: Any, truck: int, load: int) -> float:
    """The fixed cost that the search charges a truck with this load: concave in the load while it is hot.

    While there is a spare truck, that pays the penalty instead, and the incumbent's trucks are free.
    """
    if truck <= state.spare:
        return state.penalty * load * (truck == state.spare)
    room = 1 - load / (data.compartments * data.max_trips)
    return data.fixed_cost * (1 - state.concavity * room * room) if load else 0.0


@inline
def search_cost(data: Data, state: Any, fleet: Fleet, truck: int) -> float:
    """A truck's cost as the search sees it."""
    return fleet.trucks[truck].driving + fixed_part(data, state, truck, fleet.trucks[truck].load)


@inline
def true_cost(data: Data, truck: Any) -> float:
    """A truck's cost in the objective."""
    return truck.driving + (data.fixed_cost if truck.load else 0.0)


@step
def drive(data: Data, jobs: Array, count: int) -> float:
    """The cost of a day's driving, or infinity if it breaks a rule."""
    here = load = trips = began = 0
    cost = time = unloading = 0.0
    for position in range(count):
        order = data.orders[jobs[position] // 2]
        if jobs[position] % 2:
            if position:
                cost += data.cost[here, 0]
                time += data.last_unloading * unloading + data.travel[here, 0] + data.loading
            here, load, trips, began, unloading = 0, 0, trips + 1, position, 0.0
        load += order.size
        if order.place != here:
            for earlier in range(began, position - 1):
                if data.orders[jobs[earlier] // 2].place == order.place:
                    return math.inf
            cost += data.cost[here, order.place]
            time += unloading + data.travel[here, order.place]
            here, unloading = order.place, order.service
        if time > order.due + SLACK or load > data.compartments or trips > data.max_trips:
            return math.inf
        time = max(time, order.ready)
    return cost + data.cost[here, 0]


@step
def ruin(data: Data, work: Work) -> None:
    """Remove orders, trips or whole days: around a station, and from a truck or two elsewhere."""
    state, rng, fleet = work.state[0], work.rng, work.fleet
    wanted = 2 + uniform(rng) * 2 * (state.removed - 2)
    seed, state.closed, state.discount = below(rng, len(data.orders)), 0, 1 - uniform(rng) ** 3
    if uniform(rng) < 0.15:  # the lightest of a few trucks
        for _ in range(state.fleet // 2):
            other = below(rng, len(data.orders))
            if fleet.trucks[work.truck_of[other]].load < fleet.trucks[work.truck_of[seed]].load:
                seed = other
    state.tabu_order, state.tabu_truck = seed if uniform(rng) < 0.7 else -1, work.truck_of[seed]
    remove(data, work, seed)
    while uniform(rng) < 0.4:
        remove(data, work, below(rng, len(data.orders)))
    skip = uniform(rng)
    for place in work.near[data.orders[seed].place - 1]:
        for order in range(work.first_order[place], work.first_order[place + 1]):
            if state.waiting >= wanted:
                return
            if uniform(rng) > skip * 0.8:
                remove(data, work, order)


@step
def remove(data: Data, work: Work, order: int) -> None:
    """Remove an order: at random alone, with its whole trip, or with its truck's whole day."""
    index, state = work.truck_of[order], work.state[0]
    if index < 0:
        return
    touch(work, index)
    truck, jobs, extent = work.fleet.trucks[index], work.fleet.jobs[index], uniform(work.rng)
    start = 0
    while jobs[start] // 2 != order:
        start += 1
    end = start + 1
    while start > 0 and (extent < 0.2 or (extent < 0.75 and not jobs[start] % 2)):
        start -= 1
    while end < truck.count and (extent < 0.2 or (extent < 0.75 and not jobs[end] % 2)):
        end += 1
    for position in range(start, end):
        gone = jobs[position] // 2
        work.waiting[state.waiting], work.truck_of[gone] = gone, -1
        state.waiting += 1
        truck.load -= data.orders[gone].size
        if end < truck.count:
            jobs[end] |= jobs[position] % 2
    truck.count -= end - start
    state.closed, truck.trips = state.closed + truck.trips, 0
    for position in range(truck.count):
        jobs[position] = jobs[position + (end - start) * (position >= start)]
        truck.trips += jobs[position] % 2
    state.closed -= truck.trips
    truck.driving = drive(data, jobs, truck.count)


@step
def recreate(data: Data, work: Work, threshold: float) -> bool:
    """Reinsert the removed orders. Returns whether the plan is feasible and at most `threshold` worse."""
    state, rng, waiting = work.state[0], work.rng, work.waiting
    change = 0.0
    for index in range(state.touched):
        truck = work.touched[index]
        change += search_cost(data, state, work.fleet, truck) - search_cost(data, state, work.saved, truck)
    if not change < math.inf:  # without the triangle inequality, a removal can make a truck late
        return False
    if threshold < math.inf:
        shuffle(rng, waiting, state.waiting)
        rule = uniform(rng)
        if rule < 0.6:
            sort_by(work.keys[0 if rule < 0.25 else 1 if rule < 0.35 else 2], waiting, state.waiting, 1.0)
    for index in range(state.waiting):
        change += insert(data, work, waiting[index], threshold - change)
        if change > threshold or change == math.inf:
            return False
    return True


@inline
def _write_with(jobs: Array, count: int, into: Array, position: int, order: int, how: int) -> None:
    """Write a truck's jobs to `into`, with an order inserted at `position` in the way `how`."""
    for index in range(count, position, -1):
        into[index] = jobs[index - 1]
    for index in range(position):
        into[index] = jobs[index]
    into[position] = 2 * order + (how != JOINS_PREVIOUS)
    if how == JOINS_NEXT:
        into[position + 1] -= 1


@inline
def insert(data: Data, work: Work, order: int, cutoff: float) -> float:
    """Put an order where it costs least, and return that cost, or infinity if it reaches `cutoff`.

    Joining a trip is nearly always cheaper than opening one, however poor the match. So as many trips as
    the ruin closed can be reopened at a discount, which lets an order wait for a good partner.
    """
    state, fleet, d, new = work.state[0], work.fleet, data.cost, data.orders[order]
    least, chosen, where, way, tried_empty = cutoff, -1, 0, 0, False
    rebate = (d[0, new.place] + d[new.place, 0]) * state.discount * (state.closed > 0)
    fleets = min(state.fleet + 1, len(fleet.trucks))
    index = below(work.rng, fleets)  # where the scan starts decides among equals
    for _ in range(fleets):
        index = index + 1 if index + 1 < fleets else 0
        truck, jobs = fleet.trucks[index], fleet.jobs[index]
        if truck.load + new.size > data.compartments * data.max_trips or (tried_empty and not truck.count):
            continue
        if order == state.tabu_order and index == state.tabu_truck:  # or most ruins would just be undone
            continue
        tried_empty |= truck.count == 0
        fixed = fixed_part(data, state, index, truck.load + new.size)
        fixed -= fixed_part(data, state, index, truck.load)
        for position in range(truck.count + 1):
            previous = data.orders[jobs[max(0, position - 1)] // 2]
            if fixed >= least or (position and previous.ready > new.due):
                break
            boundary = position == truck.count or jobs[position] % 2
            following = data.orders[jobs[min(position, truck.count - 1)] // 2 if truck.count else 0]
            if position < truck.count and new.ready > following.due:
                continue
            for how in range(3 if boundary else 1):
                if (how == JOINS_PREVIOUS and not position) or (
                    how == JOINS_NEXT and position == truck.count
                ):
                    continue
                before = previous.place if how == JOINS_PREVIOUS else 0
                after = following.place if how == JOINS_NEXT or not boundary else 0
                cost = fixed + (d[before, new.place] + d[new.place, after] - d[before, after])
                cost -= rebate if how == OWN_TRIP else 0.0
                if cost < least and (how != OWN_TRIP or truck.trips < data.max_trips):
                    _write_with(jobs, truck.count, work.trial, position, order, how)
                    if drive(data, work.trial, truck.count + 1) < math.inf and (
                        not truck.count or uniform(work.rng) >= state.blink
                    ):
                        least, chosen, where, way = cost, index, position, how
    if chosen >= 0:
        touch(work, chosen)
        truck, jobs = fleet.trucks[chosen], fleet.jobs[chosen]
        _write_with(jobs, truck.count, jobs, where, order, way)
        truck.count = truck.count + 1
        truck.load = truck.load + new.size
        truck.trips = truck.trips + (way == OWN_TRIP)
        truck.driving, work.truck_of[order] = drive(data, jobs, truck.count), chosen
        state.fleet, state.closed = max(state.fleet, chosen + 1), state.closed - (way == OWN_TRIP)
    return least + (rebate if way == OWN_TRIP else 0.0) if chosen >= 0 else math.inf
