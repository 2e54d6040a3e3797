"""The first half of an iteration: remove orders, trips or whole days, mostly around one station."""

from irpkit.core.jit import inline, step
from irpkit.heuristics.chance import below, uniform
from irpkit.problems.petrol.arrays import Data
from irpkit.problems.petrol.costs import driving_cost
from irpkit.problems.petrol.work import NO_ORDER, NO_TRUCK, Work, begins_trip, job_of, order_of, touch

FEWEST_REMOVED = 2  # a ruin aims at a number of orders from here to as far beyond the mean, `removed`
DISCOUNT_SKEW = 3  # the discount on reopening a trip is 1 - U ** this, and so mostly near 1
LIGHT_TRUCK_CHANCE = 0.15  # that the seed is on a light truck, which the search may be able to empty
TRUCKS_PER_DRAW = 2  # that truck is the lightest of a sample, with one draw for this many trucks
TABU_CHANCE = 0.7  # that the seed may not return to its truck; otherwise most ruins would just be undone
ELSEWHERE_CHANCE = 0.4  # of removing a random order too, and then another, and so on
MOST_SKIP_CHANCE = 0.8  # a ruin draws its chance of passing over a neighbouring order from 0 up to this

# One draw chooses what goes with a removed order. At or above both limits, it goes alone.
WHOLE_DAY_BELOW = 0.2
WHOLE_TRIP_BELOW = 0.75


@step
def ruin(data: Data, work: Work) -> None:
    """Remove a random order, the *seed*, at times a few others anywhere, and then the seed's neighbours."""
    state = work.state[0]
    rng = work.rng
    wanted = FEWEST_REMOVED + uniform(rng) * 2 * (state.removed - FEWEST_REMOVED)
    seed = below(rng, len(data.orders))
    state.closed_trips = 0
    state.reopening_discount = 1 - uniform(rng) ** DISCOUNT_SKEW
    if uniform(rng) < LIGHT_TRUCK_CHANCE:
        seed = on_lighter_truck(work, seed)
    state.tabu_order = seed if uniform(rng) < TABU_CHANCE else NO_ORDER
    state.tabu_truck = work.truck_of[seed]
    remove(data, work, seed)
    while uniform(rng) < ELSEWHERE_CHANCE:
        remove(data, work, below(rng, len(data.orders)))
    skip_chance = uniform(rng) * MOST_SKIP_CHANCE
    for place in work.near[data.orders[seed].place - 1]:
        for order in range(work.first_order[place], work.first_order[place + 1]):
            if state.waiting >= wanted:
                return
            if uniform(rng) > skip_chance:
                remove(data, work, order)


@inline
def on_lighter_truck(work: Work, order: int) -> int:
    """Of this order and some random others, the one whose truck has the least load."""
    trucks = work.fleet.trucks
    for _ in range(work.state[0].opened // TRUCKS_PER_DRAW):
        other = below(work.rng, len(work.truck_of))
        if trucks[work.truck_of[other]].load < trucks[work.truck_of[order]].load:
            order = other
    return order


@step
def remove(data: Data, work: Work, order: int) -> None:
    """Remove an order, unless it is gone: at random alone, with its trip, or with its truck's whole day."""
    truck = work.truck_of[order]
    if truck == NO_TRUCK:
        return
    jobs = work.fleet.jobs[truck]
    count = work.fleet.trucks[truck].count
    start = 0
    while order_of(jobs[start]) != order:
        start += 1
    end = start + 1
    extent = uniform(work.rng)
    if extent < WHOLE_DAY_BELOW:
        start = 0
        end = count
    elif extent < WHOLE_TRIP_BELOW:
        while start > 0 and not begins_trip(jobs[start]):
            start -= 1
        while end < count and not begins_trip(jobs[end]):
            end += 1
    remove_jobs(data, work, truck, start, end)


@inline
def remove_jobs(data: Data, work: Work, truck: int, start: int, end: int) -> None:
    """Take a truck's jobs from `start` to `end` off its day, and add their orders to those that wait."""
    touch(work, truck)
    state = work.state[0]
    day = work.fleet.trucks[truck]
    jobs = work.fleet.jobs[truck]
    closed_trips = 0
    for position in range(start, end):
        order = order_of(jobs[position])
        work.truck_of[order] = NO_TRUCK
        work.waiting[state.waiting] = order
        state.waiting += 1
        day.load -= data.orders[order].size
        if begins_trip(jobs[position]):
            closed_trips += 1
    if closed_trips > 0 and end < day.count and not begins_trip(jobs[end]):
        jobs[end] = job_of(order_of(jobs[end]), True)  # this trip has lost its first job, but goes on
        closed_trips -= 1
    for position in range(end, day.count):
        jobs[position - (end - start)] = jobs[position]
    day.count -= end - start
    day.trips -= closed_trips
    day.driving = driving_cost(data, jobs, day.count)
    state.closed_trips += closed_trips
