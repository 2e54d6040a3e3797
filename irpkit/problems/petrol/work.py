"""What the search's kernel works on: the current plan, what is needed to roll it back, and the incumbent.

A truck's day is a row of *jobs*. A job is an order and a mark for whether it begins a trip, in one integer.
"""

from typing import NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import inline

NO_TRUCK = -1
NO_ORDER = -1

TRUCK = [
    ("driving", "f8"),  # the cost of its day's driving
    ("count", "i8"),  # its number of jobs
    ("load", "i8"),  # the compartments that it fills, over all its trips
    ("trips", "i8"),  # its number of trips
    ("touched", "?"),  # whether it is listed in `Work.touched`
]
STATE = [
    ("removed", "f8"),  # the parameter: the mean number of orders that a ruin aims to remove
    ("blink", "f8"),  # the parameter: the chance of overlooking a position
    ("drain", "f8"),  # the parameter: the first value of `concavity`
    ("hot", "f8"),  # the start temperature
    ("cold", "f8"),  # the end temperature
    ("concavity", "f8"),  # the discount on an almost empty truck's fixed cost; it falls to 0
    ("reopening_discount", "f8"),  # this iteration's discount on replacing a trip that the ruin closed
    ("cost", "f8"),  # the current plan's true cost
    ("best", "f8"),  # the incumbent's true cost, or infinity until there is a plan
    ("spare", "i8"),  # a truck beyond the incumbent's fleet that has no fixed cost, or NO_TRUCK
    ("penalty", "f8"),  # on each compartment that the spare truck fills
    ("opened", "i8"),  # how many trucks have ever had a job; the later ones are all empty
    ("best_opened", "i8"),  # that number when the incumbent was found
    ("used", "i8"),  # how many trucks have a job now
    ("fewest", "i8"),  # a lower bound on that
    ("touched", "i8"),  # how many trucks `Work.touched` lists
    ("waiting", "i8"),  # how many orders `Work.waiting` lists
    ("closed_trips", "i8"),  # the trips that this iteration has closed, less those that it has opened
    ("tabu_order", "i8"),  # an order that may not return to its truck in this iteration, or NO_ORDER
    ("tabu_truck", "i8"),  # that truck
]


class Fleet(NamedTuple):
    """A plan. It has as many trucks as there are orders, and most are empty."""

    jobs: Array  # by truck, its jobs in sequence
    trucks: Array  # a TRUCK record for each


class SortKeys(NamedTuple):
    """By order, keys that rise in the sequence in which orders may be inserted."""

    farthest_first: Array
    largest_first: Array
    most_urgent_first: Array


class Work(NamedTuple):
    """The arrays of one run."""

    state: Array  # one STATE record
    rng: Array  # the random state
    near: Array  # for each station, counted from 0: its own place, and then the nearest stations' places
    first_order: Array  # by place, the index of its first order
    keys: SortKeys  # for sorting `waiting`
    fleet: Fleet  # the current plan
    saved: Fleet  # the touched trucks as they were, to roll back to
    truck_of: Array  # by order, its truck, or NO_TRUCK while it is removed
    touched: Array  # a list of the trucks that this iteration has changed
    waiting: Array  # a list of the removed orders
    trial: Array  # a scratch row of jobs
    best: Fleet  # the incumbent


@inline
def job_of(order: int, first_of_trip: bool) -> int:
    """The job that delivers an order."""
    return 2 * order + 1 if first_of_trip else 2 * order


@inline
def order_of(job: int) -> int:
    """The order that a job delivers."""
    return job // 2


@inline
def begins_trip(job: int) -> bool:
    """Whether the truck comes to this job from the depot."""
    return job % 2 == 1


@inline
def copy_truck(source: Fleet, into: Fleet, truck: int) -> None:
    """Copy one truck's day."""
    into.trucks[truck] = source.trucks[truck]
    for position in range(source.trucks[truck].count):
        into.jobs[truck, position] = source.jobs[truck, position]


@inline
def touch(work: Work, truck: int) -> None:
    """Save a truck before this iteration first changes it."""
    if not work.fleet.trucks[truck].touched:
        copy_truck(work.fleet, work.saved, truck)
        work.fleet.trucks[truck].touched = True
        work.touched[work.state[0].touched] = truck
        work.state[0].touched += 1
