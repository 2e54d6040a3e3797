"""What a truck's day costs: in the objective, and as the search sees it."""

import math

from irpkit.core.distances import Array
from irpkit.core.jit import inline, step
from irpkit.core.model import SLACK
from irpkit.problems.petrol.arrays import DEPOT, Data
from irpkit.problems.petrol.work import Fleet, Work, begins_trip, order_of


@step
def driving_cost(data: Data, jobs: Array, count: int) -> float:
    """The cost of driving a day of `count` jobs, or infinity if it breaks a rule."""
    cost = 0.0
    here = DEPOT
    time = 0.0  # at which the unloading here starts
    unloading = 0.0  # how long that takes
    trips = 0
    trip_start = 0  # the position of this trip's first job
    load = 0  # of this trip
    for position in range(count):
        order = data.orders[order_of(jobs[position])]
        if begins_trip(jobs[position]):
            if position > 0:
                cost += data.cost[here, DEPOT]
                time += data.last_unloading * unloading + data.travel[here, DEPOT] + data.loading
            here = DEPOT
            unloading = 0.0
            trips += 1
            trip_start = position
            load = 0
        load += order.size
        if order.place != here:  # otherwise it shares the stop, and the unloading, with the last order
            for earlier in range(trip_start, position - 1):
                if data.orders[order_of(jobs[earlier])].place == order.place:
                    return math.inf  # a trip stops at a station only once
            cost += data.cost[here, order.place]
            time += unloading + data.travel[here, order.place]
            here = order.place
            unloading = order.service
        if time > order.due + SLACK or load > data.compartments or trips > data.max_trips:
            return math.inf
        time = max(time, order.ready)
    return cost + data.cost[here, DEPOT]


@inline
def true_cost(data: Data, fleet: Fleet, truck: int) -> float:
    """A truck's cost in the objective."""
    day = fleet.trucks[truck]
    if day.load == 0:
        return day.driving
    return day.driving + data.fixed_cost


@inline
def search_cost(data: Data, work: Work, fleet: Fleet, truck: int) -> float:
    """A truck's cost as the search sees it."""
    day = fleet.trucks[truck]
    return day.driving + fixed_charge(data, work, truck, day.load)


@inline
def fixed_charge(data: Data, work: Work, truck: int, load: int) -> float:
    """What the search charges a truck with this load in place of the fixed cost.

    While the search is hot the charge is concave in the load, so it pays to move orders to fuller trucks.
    While there is a spare truck, that pays the penalty instead, and the incumbent's trucks are free.
    """
    state = work.state[0]
    if truck == state.spare:
        return state.penalty * load
    if truck < state.spare or load == 0:
        return 0.0
    empty_share = 1 - load / (data.compartments * data.max_trips)
    return data.fixed_cost * (1 - state.concavity * empty_share * empty_share)
