"""The removal operators: which customers wait to be rescheduled, and in which periods."""

from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import inline, step
from irpkit.heuristics.chance import below, uniform
from irpkit.heuristics.ruin import join
from irpkit.heuristics.selection import PICKED, PICKS, USERS, Wheel, call_user, spin
from irpkit.problems.irp.arrays import Data
from irpkit.problems.irp.plan import NONE, Changes, Plan, enlist, position_of, remove, rewrite, set_totals

REMOVALS = ("default", "strings", "related", "random", "route", "swap")
DEFAULT, STRINGS, RELATED, RANDOM, ROUTE, SWAP = range(len(REMOVALS))
REACH = 5  # periods to either side of the chosen ones that are planned anew too

# The chances that the operator "default" ...
SWAPS = 0.05  # sends a short route to the next or the previous period
WHOLE = 0.05  # takes out all customers of a short route
BY_STRINGS = 0.5  # removes strings of consecutive stops, as SISR does, instead of the nearest customers
SCATTER = 0.1  # also takes a few customers from anywhere
# The chances that an iteration ...
NARROW = 0.3  # changes one period only, if it removes near customers
LAZY = 0.1  # leaves a customer's stops in place until its turn, if its operator is one of ours
DISCOUNT = 0.1  # waives a part of the cost of a new route
DETER, DETERRENT = 0.5, 3.0  # multiplies that cost by DETERRENT, if it has removed a route
CAUTIOUS = 0.3  # expects only a part of the other customers' movable loads to make room
BIASED, BIAS = 0.3, 2.0  # adds noise to each period's insertion costs, of up to ±BIAS / 2 spacings


class Ruin(NamedTuple):
    """What the operators need of a `Work`. Steps that are given fewer arrays compile faster."""

    state: Array
    rng: Array
    plan: Plan
    changes: Changes
    waiting: Array
    is_waiting: Array
    paths: Array
    near: Array  # as in `Work.scratch`
    bias: Array  # likewise


@step
def _release(data: Data, work: Ruin, customer: int) -> None:
    """Set a customer's deliveries to zero and let it wait, if it is in the region. Its stops stay."""
    if work.plan.region.inside[customer] and not work.is_waiting[customer]:
        enlist(work.waiting, work.is_waiting, customer)
        set_totals(data, work.plan, work.changes, customer, data.least[0])


@step
def unroute(data: Data, plan: Plan, changes: Changes, customer: int, first: int, last: int) -> None:
    """Remove a customer's stops in the periods from `first` to `last`."""
    for period in range(first, last + 1):
        if plan.visits[customer, period].route != NONE:
            remove(data, plan, changes, customer, period)


@inline
def some_customer(plan: Plan, rng: Array) -> int:
    """A random customer of the region."""
    return plan.region.customers[1 + below(rng, plan.region.customers[0])]


@inline
def some_route(plan: Plan, rng: Array, period: int) -> int:
    """A random one of the region's routes in a period. It may be empty."""
    return plan.region.routes[period, below(rng, plan.region.counts[period])]


@step
def _is_inside(plan: Plan, route: int) -> bool:
    """Whether all of a route's customers are in the region."""
    inside = True
    for position in range(1, plan.nodes[route].size + 1):
        inside &= plan.region.inside[plan.stops[route, position]]
    return inside


@inline
def some_visit(plan: Plan, rng: Array, customer: int) -> int:
    """A random period in which the customer is visited, or any period if it never is."""
    periods = plan.visits.shape[1] - 2
    period = 1 + below(rng, periods)
    for _ in range(periods):
        if plan.visits[customer, period].route != NONE:
            break
        period = period % periods + 1
    return period


@step
def _release_strings(data: Data, work: Ruin, seed: int, period: int, count: int) -> None:
    """Release strings of consecutive stops from the routes near `seed`, until `count` customers wait."""
    plan, rng, near = work.plan, work.rng, work.near
    for index in range(-1, near.shape[1]):
        customer = int(near[seed, index]) if index >= 0 else seed
        route = plan.visits[customer, period].route
        if work.waiting[0] >= count:
            break
        if route != NONE and not work.is_waiting[customer]:
            size = plan.nodes[route].size
            length = 1 + below(rng, min(size, count - work.waiting[0]))
            start = max(1, min(size - length + 1, position_of(plan, route, customer) - below(rng, length)))
            for position in range(start, start + length):
                _release(data, work, int(plan.stops[route, position]))


@step
def _exchange(data: Data, work: Ruin, one: int, two: int) -> None:
    """Let two routes swap their periods, and release their customers."""
    plan, paths = work.plan, work.paths
    sizes = plan.nodes[one].size, plan.nodes[two].size
    for side, route in enumerate((one, two)):
        join(paths[side], plan.stops[route], sizes[side] + 1, paths[side], 0, 0)
    for side in range(2):
        for position in range(1, sizes[side] + 1):
            customer = int(paths[side, position])
            _release(data, work, customer)
            for route in (one, two):
                unroute(
                    data,
                    work.plan,
                    work.changes,
                    customer,
                    plan.nodes[route].period,
                    plan.nodes[route].period,
                )
    rewrite(data, plan, work.changes, two, paths[0], sizes[0])
    rewrite(data, plan, work.changes, one, paths[1], sizes[1])


@inline
def _swap(data: Data, work: Ruin, route: int) -> None:
    """Exchange a route with a random one, perhaps empty, of the next or the previous period."""
    plan = work.plan
    period = plan.nodes[route].period
    later = period == 1 or (period < plan.visits.shape[1] - 2 and uniform(work.rng) < 0.5)
    other = some_route(plan, work.rng, period + 1 if later else period - 1)
    if _is_inside(plan, route) and _is_inside(plan, other):
        _exchange(data, work, route, other)


@inline
def _release_route(data: Data, work: Ruin, route: int) -> None:
    """Release all of a route's customers."""
    for position in range(1, work.plan.nodes[route].size + 1):
        _release(data, work, int(work.plan.stops[route, position]))
    if uniform(work.rng) < DETER:
        work.state[0].opening = DETERRENT


@inline
def _release_near(data: Data, work: Ruin, kind: int, centre: int, period: int, count: int) -> None:
    """Release `count` customers around the centre: strings of stops, or else the nearest."""
    plan = work.plan
    rng = work.rng
    state = work.state[0]
    if uniform(rng) < NARROW:
        state.first = state.last = period
    if kind == DEFAULT and uniform(rng) < SCATTER:
        for _ in range(1 + below(rng, 3)):
            _release(data, work, some_customer(plan, rng))
    visited = plan.visits[centre, period].route != NONE
    if visited and (kind == STRINGS or (kind == DEFAULT and uniform(rng) < BY_STRINGS)):
        _release_strings(data, work, centre, period, count)
    _release(data, work, centre)
    for other in work.near[centre]:
        if work.waiting[0] >= count:
            break
        if state.first < state.last or plan.visits[other, period].route != NONE:
            _release(data, work, int(other))


@inline
def _remove_picked(data: Data, work: Ruin, wheel: Wheel, operator: Any, centre: int) -> None:
    """Remove what a user's operator returns. `plugins.PeriodRemoval` says how that is written down."""
    state = work.state[0]
    periods = work.plan.visits.shape[1] - 2
    count = call_user(wheel.state[0], work.rng, operator.address, wheel.state[0].plan, centre - 1)
    earliest = periods
    latest = 1
    for index in range(count):
        pick = wheel.links[PICKS, index]
        wheel.links[PICKED, pick] = 0
        customer = 1 + pick // (periods + 1)
        first = last = 1 + pick % (periods + 1)
        if first > periods:
            first = 1
            last = periods
        _release(data, work, customer)
        unroute(data, work.plan, work.changes, customer, first, last)
        earliest = min(earliest, first)
        latest = max(latest, last)
    _prepare_insertion(work, earliest, latest)
    state.keeps_stops = True


@step
def _prepare_insertion(work: Ruin, earliest: int, latest: int) -> None:
    """Plan these periods anew, and those within reach of them. Draw this iteration's random settings."""
    state = work.state[0]
    rng = work.rng
    state.first = max(1, earliest - REACH)
    state.last = min(work.plan.visits.shape[1] - 2, latest + REACH)
    state.keeps_stops = False
    state.opening = uniform(rng) if uniform(rng) < DISCOUNT else 1.0
    state.movable = uniform(rng) if uniform(rng) < CAUTIOUS else 1.0
    bias = BIAS * state.spacing * (uniform(rng) < BIASED)
    for period in range(state.first, state.last + 1):
        work.bias[period] = bias * (uniform(rng) - 0.5)


@inline
def ruin(data: Data, work: Ruin, wheel: Wheel) -> None:
    """Draw an operator and a centre, and let the operator choose customers to wait."""
    operator = spin(wheel, work.rng) if len(wheel.operators) > 1 else wheel.operators[0]
    centre = some_customer(work.plan, work.rng)
    if operator.kind == USERS:
        _remove_picked(data, work, wheel, operator, centre)
    else:
        _remove_around(data, work, operator.kind, centre)


@step
def _remove_around(data: Data, work: Ruin, kind: int, centre: int) -> None:
    """Apply one of our operators, in and around a period in which the centre is visited."""
    plan = work.plan
    rng = work.rng
    state = work.state[0]
    periods = plan.visits.shape[1] - 2
    count = 1 + below(rng, min(len(plan.visits) - 1, int(2 * state.removed)))
    period = some_visit(plan, rng, centre)
    route = plan.visits[centre, period].route
    lazy = uniform(rng) < LAZY
    _prepare_insertion(work, period, period)
    if kind == DEFAULT:
        shortness = 0.0 if route == NONE else min(1.0, state.removed / plan.nodes[route].size) ** 2
        if periods > 1 and uniform(rng) < SWAPS * shortness:
            kind = SWAP
        elif uniform(rng) < WHOLE * shortness:
            kind = ROUTE
    if kind == SWAP and route != NONE and periods > 1:
        _swap(data, work, route)
        return
    if kind in (SWAP, ROUTE) and route != NONE:
        _release_route(data, work, route)
    elif kind == RANDOM:
        for index in range(count):
            _release(data, work, some_customer(plan, rng) if index else centre)
    else:
        _release_near(data, work, kind, centre, period, count)
    if not lazy:
        for index in range(1, work.waiting[0] + 1):
            unroute(data, work.plan, work.changes, work.waiting[index], state.first, state.last)
