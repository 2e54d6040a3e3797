"""The second half of an iteration: insert each waiting order where it costs least."""

import math

from irpkit.core.distances import Array
from irpkit.core.jit import inline, step
from irpkit.heuristics.chance import below, shuffle, uniform
from irpkit.heuristics.ruin import sort_by
from irpkit.problems.petrol.arrays import DEPOT, Data
from irpkit.problems.petrol.costs import driving_cost, fixed_charge, search_cost
from irpkit.problems.petrol.work import NO_TRUCK, Work, begins_trip, job_of, order_of, touch

# One draw chooses the sequence of the orders. At or above all three limits, it is random.
FARTHEST_FIRST_BELOW = 0.25
LARGEST_FIRST_BELOW = 0.35
MOST_URGENT_FIRST_BELOW = 0.6
RISING = 1.0  # the direction of `sort_by`

# The ways of inserting an order between two jobs. Within a trip there is only the first.
JOINS_PREVIOUS = 0  # it goes on the trip of the job before it
JOINS_NEXT = 1  # it becomes the first job of the next trip
OWN_TRIP = 2  # it opens a trip
WAYS = 3


@step
def recreate(data: Data, work: Work, threshold: float) -> bool:
    """Insert the waiting orders. Returns whether the plan is feasible and at most `threshold` worse.

    It gives up as soon as that is in doubt. A first plan has no threshold, and keeps the orders' sequence.
    """
    state = work.state[0]
    change = 0.0
    for index in range(state.touched):
        truck = work.touched[index]
        change += search_cost(data, work, work.fleet, truck) - search_cost(data, work, work.saved, truck)
    if not change < math.inf:  # without the triangle inequality, a removal can make a truck late
        return False
    if threshold < math.inf:
        sort_waiting(work)
    for index in range(state.waiting):
        change += insert(data, work, work.waiting[index], threshold - change)
        if change > threshold or change == math.inf:
            return False
    return True


@inline
def sort_waiting(work: Work) -> None:
    """Put the waiting orders in the sequence in which they will be inserted. Ties fall at random."""
    count = work.state[0].waiting
    shuffle(work.rng, work.waiting, count)
    rule = uniform(work.rng)
    if rule < FARTHEST_FIRST_BELOW:
        keys = work.keys.farthest_first
    elif rule < LARGEST_FIRST_BELOW:
        keys = work.keys.largest_first
    elif rule < MOST_URGENT_FIRST_BELOW:
        keys = work.keys.most_urgent_first
    else:
        return
    sort_by(keys, work.waiting, count, RISING)


@inline
def insert(data: Data, work: Work, order: int, cutoff: float) -> float:
    """Put an order where it costs least, and return that cost, or infinity if it reaches `cutoff`.

    Joining a trip is nearly always cheaper than opening one, however poor the match. So as many trips as
    the ruin closed can be reopened with a rebate, which lets an order wait for a good partner.
    """
    state = work.state[0]
    new = data.orders[order]
    rebate = 0.0
    if state.closed_trips > 0:
        rebate = (data.cost[DEPOT, new.place] + data.cost[new.place, DEPOT]) * state.reopening_discount

    most_load = data.compartments * data.max_trips - new.size  # of a truck that has room for it
    tabu_truck = state.tabu_truck if order == state.tabu_order else NO_TRUCK
    least = cutoff
    best_truck = NO_TRUCK
    best_position = 0
    best_way = JOINS_PREVIOUS
    tried_empty = False  # one empty truck stands for all
    trucks = min(state.opened + 1, len(work.fleet.trucks))
    truck = below(work.rng, trucks)  # where the scan starts decides among equals
    for _ in range(trucks):
        truck = truck + 1 if truck + 1 < trucks else 0
        day = work.fleet.trucks[truck]
        if day.load > most_load or truck == tabu_truck:
            continue
        if day.count == 0:
            if tried_empty:
                continue
            tried_empty = True
        charge = fixed_charge(data, work, truck, day.load + new.size)
        charge -= fixed_charge(data, work, truck, day.load)
        if charge >= least:
            continue
        cost, position, way = cheapest_position(data, work, order, truck, charge, rebate, least)
        if cost < least:
            least = cost
            best_truck = truck
            best_position = position
            best_way = way

    if best_truck == NO_TRUCK:
        return math.inf
    add_job(data, work, order, best_truck, best_position, best_way)
    if best_way == OWN_TRIP:  # the rebate guides the choice, but the plan is judged without it
        return least + rebate
    return least


@inline
def cheapest_position(
    data: Data, work: Work, order: int, truck: int, charge: float, rebate: float, cutoff: float
) -> tuple[float, int, int]:
    """The least cost of an order on this truck, with its position and way; `cutoff` if none is less.

    `charge` is what the order adds to the truck's fixed charge.
    """
    new = data.orders[order]
    day = work.fleet.trucks[truck]
    jobs = work.fleet.jobs[truck]
    least = cutoff
    best_position = 0
    best_way = JOINS_PREVIOUS
    for position in range(day.count + 1):
        if charge >= least:  # not even a stop without any detour would do
            break
        previous_place = DEPOT
        if position > 0:
            previous = data.orders[order_of(jobs[position - 1])]
            if previous.ready > new.due:  # too late, here and at every later position
                break
            previous_place = previous.place
        next_place = DEPOT
        within_trip = False
        if position < day.count:
            following = data.orders[order_of(jobs[position])]
            if new.ready > following.due:
                continue
            next_place = following.place
            within_trip = not begins_trip(jobs[position])

        for way in range(WAYS):
            if within_trip:
                if way != JOINS_PREVIOUS:
                    break
                cost = charge + detour(data, previous_place, new.place, next_place)
            elif way == JOINS_PREVIOUS and position > 0:
                cost = charge + detour(data, previous_place, new.place, DEPOT)
            elif way == JOINS_NEXT and position < day.count:
                cost = charge + detour(data, DEPOT, new.place, next_place)
            elif way == OWN_TRIP and day.trips < data.max_trips:
                cost = charge + detour(data, DEPOT, new.place, DEPOT) - rebate
            else:
                continue
            # The rules are checked last, since that takes a drive through the whole day.
            if cost < least and is_allowed(data, work, order, truck, position, way):
                least = cost
                best_position = position
                best_way = way
    return least, best_position, best_way


@inline
def detour(data: Data, origin: int, place: int, destination: int) -> float:
    """What it costs more to drive by way of `place`."""
    return data.cost[origin, place] + data.cost[place, destination] - data.cost[origin, destination]


@inline
def is_allowed(data: Data, work: Work, order: int, truck: int, position: int, way: int) -> bool:
    """Whether an insertion breaks no rule, and is not overlooked in a blink."""
    count = work.fleet.trucks[truck].count
    write_with_order(work.fleet.jobs[truck], count, work.trial, order, position, way)
    if driving_cost(data, work.trial, count + 1) == math.inf:
        return False
    if count == 0:  # never overlooked, so that an order has somewhere to go
        return True
    return uniform(work.rng) >= work.state[0].blink


@inline
def add_job(data: Data, work: Work, order: int, truck: int, position: int, way: int) -> None:
    """Insert an order into the current plan."""
    touch(work, truck)
    state = work.state[0]
    day = work.fleet.trucks[truck]
    jobs = work.fleet.jobs[truck]
    write_with_order(jobs, day.count, jobs, order, position, way)
    day.count += 1
    day.load += data.orders[order].size
    day.driving = driving_cost(data, jobs, day.count)
    if way == OWN_TRIP:
        day.trips += 1
        state.closed_trips -= 1
    work.truck_of[order] = truck
    state.opened = max(state.opened, truck + 1)


@inline
def write_with_order(jobs: Array, count: int, into: Array, order: int, position: int, way: int) -> None:
    """Write `count` jobs to `into`, which may be `jobs` itself, with an order inserted at `position`."""
    for index in range(count, position, -1):
        into[index] = jobs[index - 1]
    for index in range(position):
        into[index] = jobs[index]
    into[position] = job_of(order, way != JOINS_PREVIOUS)
    if way == JOINS_NEXT:  # the next job no longer begins its trip
        into[position + 1] = job_of(order_of(into[position + 1]), False)
