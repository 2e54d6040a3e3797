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
    ("count", "i8"),  # of its orders
    ("load", "i8"),  # in compartments, over all trips
    ("trips", "i8"),
    ("saved", "?"),  # whether this iteration has changed it
]
STATE = [
    *fields("removed blink drain hot cold"),  # the parameters, and the temperatures
    ("bend", "f8"),  # what is left of `drain`
    ("discount", "f8"),  # this iteration's, on reopening a trip that the ruin closed
    *fields("cost best"),  # of the current plan and the incumbent
    ("spare", "i8"),  # a truck beyond the incumbent's fleet that may be borrowed, or -1
    ("rent", "f8"),  # the penalty on each compartment that it carries
    *fields("fleet best_fleet", "i8"),  # trucks that have ever been used, now and at the incumbent
    *fields("used fewest", "i8"),  # trucks in use, and a lower bound on them
    *fields("touched waiting closed", "i8"),  # this iteration's changed trucks, removed orders, lost trips
    *fields("exile old_truck", "i8"),  # an order that may not go back to that truck
]
RETURNED = 0.3  # the share of plans in which the spare truck should be idle
JOINS_PREVIOUS, JOINS_NEXT, OWN_TRIP = range(3)


class Fleet(NamedTuple):
    """A row of `jobs` lists a truck's orders as 2 × order, plus 1 where a trip begins."""

    jobs: Array
    trucks: Any


class Work(NamedTuple):
    state: Any
    rng: Array
    near: Array  # for each station, the stations by distance, itself first
    first_order: Array  # by place
    keys: Array  # that sort orders: the farthest first, the largest first, the most urgent first
    fleet: Fleet
    saved: Fleet  # the touched trucks as they were
    truck_of: Array
    touched: Array
    waiting: Array
    trial: Array
    best: Fleet


@kernel
def anneal(data: Data, work: Work, part: Slice) -> int:
    """Until there is a first plan, all orders wait and an iteration tries to place them."""
    state, fleet, saved = work.state[0], work.fleet, work.saved
    for iteration in range(part.start, part.end):
        state.bend = state.drain * max(0.0, 1 - 1.25 * cooled(part, iteration))
        state.bend *= state.used > state.fewest
        limit, building = math.inf, state.best == math.inf
        if building:
            state.waiting = len(work.waiting)
            shuffle(work.rng, work.waiting, state.waiting * (iteration > 0))
        else:
            limit = acceptance_threshold(work.rng, part, iteration, state.hot, state.cold)
            ruin(data, work)
        taken = recreate(data, work, limit)
        for index in range(state.touched):
            truck = work.touched[index]
            fleet.trucks[truck].saved = False
            if taken:
                state.used += min(1, fleet.trucks[truck].count) - min(1, saved.trucks[truck].count)
                state.cost += true_cost(data, fleet.trucks[truck]) - true_cost(data, saved.trucks[truck])
            else:
                copy_truck(saved, fleet, truck)
                for position in range(fleet.trucks[truck].count):
                    work.truck_of[fleet.jobs[truck, position] // 2] = truck
        state.touched = state.waiting = 0
        if state.spare >= 0:
            idle = fleet.trucks[state.spare].count == 0
            state.rent = min(data.fixed_cost, max(1e-9, state.rent * (1 + 0.001 * (RETURNED - idle))))
        if taken and state.cost < state.best - 1e-6:
            state.best, state.best_fleet = state.cost, state.fleet
            for truck in range(state.fleet):
                copy_truck(fleet, work.best, truck)
            if state.best <= part.target:
                return iteration + 1
    return part.end


@inline
def copy_truck(source: Fleet, into: Fleet, truck: int) -> None:
    into.trucks[truck] = source.trucks[truck]
    for position in range(source.trucks[truck].count):
        into.jobs[truck, position] = source.jobs[truck, position]


@inline
def touch(work: Work, truck: int) -> None:
    if not work.fleet.trucks[truck].saved:
        copy_truck(work.fleet, work.saved, truck)
        work.fleet.trucks[truck].saved = True
        work.touched[work.state[0].touched] = truck
        work.state[0].touched += 1


@inline
def fixed_part(data: Data, state: Any, truck: int, load: int) -> float:
    """What the search charges for using a truck. While there is a spare one, the others are paid for."""
    if truck <= state.spare:
        return state.rent * load * (truck == state.spare)
    room = 1 - load / (data.compartments * data.max_trips)
    return data.fixed_cost * (1 - state.bend * room * room) if load else 0.0


@inline
def priced(data: Data, state: Any, fleet: Fleet, truck: int) -> float:
    return fleet.trucks[truck].driving + fixed_part(data, state, truck, fleet.trucks[truck].load)


@inline
def true_cost(data: Data, truck: Any) -> float:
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
    state.exile, state.old_truck = seed if uniform(rng) < 0.7 else -1, work.truck_of[seed]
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
    index, state = work.truck_of[order], work.state[0]
    if index < 0:
        return
    touch(work, index)
    truck, jobs, reach = work.fleet.trucks[index], work.fleet.jobs[index], uniform(work.rng)
    start = 0
    while jobs[start] // 2 != order:
        start += 1
    end = start + 1
    while start > 0 and (reach < 0.2 or (reach < 0.75 and not jobs[start] % 2)):
        start -= 1
    while end < truck.count and (reach < 0.2 or (reach < 0.75 and not jobs[end] % 2)):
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
def recreate(data: Data, work: Work, limit: float) -> bool:
    state, rng, waiting = work.state[0], work.rng, work.waiting
    change = 0.0
    for index in range(state.touched):
        truck = work.touched[index]
        change += priced(data, state, work.fleet, truck) - priced(data, state, work.saved, truck)
    if not change < math.inf:  # without the triangle inequality, a removal can make a truck late
        return False
    if limit < math.inf:
        shuffle(rng, waiting, state.waiting)
        rule = uniform(rng)
        if rule < 0.6:
            sort_by(work.keys[0 if rule < 0.25 else 1 if rule < 0.35 else 2], waiting, state.waiting, 1.0)
    for index in range(state.waiting):
        change += insert(data, work, waiting[index], limit - change)
        if change > limit or change == math.inf:
            return False
    return True


@inline
def _with(jobs: Array, count: int, into: Array, position: int, order: int, how: int) -> None:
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

    Joining any trip is cheaper than a trip of its own, however poor the match. So as many trips as
    the ruin closed are reopened at a discount, which lets an order wait for a good partner.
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
        if order == state.exile and index == state.old_truck:  # or most ruins would just be undone
            continue
        tried_empty |= truck.count == 0
        fee = fixed_part(data, state, index, truck.load + new.size)
        fee -= fixed_part(data, state, index, truck.load)
        for position in range(truck.count + 1):
            previous = data.orders[jobs[max(0, position - 1)] // 2]
            if fee >= least or (position and previous.ready > new.due):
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
                cost = fee + (d[before, new.place] + d[new.place, after] - d[before, after])
                cost -= rebate if how == OWN_TRIP else 0.0
                if cost < least and (how != OWN_TRIP or truck.trips < data.max_trips):
                    _with(jobs, truck.count, work.trial, position, order, how)
                    if drive(data, work.trial, truck.count + 1) < math.inf and (
                        not truck.count or uniform(work.rng) >= state.blink
                    ):
                        least, chosen, where, way = cost, index, position, how
    if chosen >= 0:
        touch(work, chosen)
        truck, jobs = fleet.trucks[chosen], fleet.jobs[chosen]
        _with(jobs, truck.count, jobs, where, order, way)
        truck.count = truck.count + 1
        truck.load = truck.load + new.size
        truck.trips = truck.trips + (way == OWN_TRIP)
        truck.driving, work.truck_of[order] = drive(data, jobs, truck.count), chosen
        state.fleet, state.closed = max(state.fleet, chosen + 1), state.closed - (way == OWN_TRIP)
    return least + (rebate if way == OWN_TRIP else 0.0) if chosen >= 0 else math.inf
