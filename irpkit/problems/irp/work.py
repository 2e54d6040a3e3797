"""The scalars and arrays of the search's kernel."""

from typing import NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import fields
from irpkit.problems.irp.plan import Changes, Plan
from irpkit.problems.irp.schedule import Scratch

STATE = [
    *fields("hot cold"),  # the start and end temperatures
    *fields("blink removed feasible"),  # the parameters of those names
    ("two_opts", "i8"),  # likewise
    ("spacing", "f8"),  # the temperatures' unit: a typical distance between near customers
    *fields("penalty lowest highest"),  # the penalty on a unit of overload, and its limits
    ("dual_cap", "f8"),  # the most that a route's dual counts in an insertion
    ("best", "f8"),  # the incumbent's cost
    ("record", "f8"),  # the least cost of a feasible plan, which a search by regions may not have copied
    ("opening", "f8"),  # this iteration's factor on the cost of opening a route
    ("movable", "f8"),  # the share of loads that are not firm which this iteration expects to move away
    *fields("first last", "i8"),  # the periods that this iteration plans anew
    ("keeps_stops", "?"),  # whether the waiting customers keep the stops that they have in those periods
    ("feasible_plans", "i8"),  # iterations that ended without overload since the penalty last changed
    ("region", "i8"),  # customers in a region, or 0 to work on all at once
    ("region_ends", "i8"),  # the iteration at which to move to the next region
]


class Work(NamedTuple):
    state: Array  # one STATE
    rng: Array  # the random state
    plan: Plan  # the plan being changed
    kept: Plan  # the last accepted plan, to roll back to
    best: Plan  # the incumbent
    changes: Changes  # where `plan` differs from `kept`
    scratch: Scratch  # for `reschedule`
    labels: Array  # by node, a LABEL for the shortest paths of the minimum-cost flow
    spare: Array  # by node, scratch for `estimate_firm`
    waiting: Array  # customers to schedule; entry 0 counts them
    is_waiting: Array  # by place, whether it is one of them
    keys: Array  # rows of sort keys by place; a random row orders the waiting customers
    paths: Array  # three scratch routes
