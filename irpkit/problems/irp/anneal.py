"""The search's kernel: take customers out of some periods, schedule them anew, and anneal."""

import math
from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel, signed, step
from irpkit.core.run import Slice
from irpkit.heuristics.chance import below, shuffle, uniform
from irpkit.heuristics.ruin import acceptance_threshold, join, reverse, sort_by
from irpkit.problems.irp.arrays import Data, leg
from irpkit.problems.irp.plan import (
    NONE,
    Changes,
    Plan,
    copy_changes,
    copy_plan,
    enlist,
    may_lose,
    position_of,
    remove,
    rewrite,
    set_totals,
)
from irpkit.problems.irp.quantities import assess, balance, rebalance, settle
from irpkit.problems.irp.region import move_region
from irpkit.problems.irp.schedule import Scratch, reschedule

STATE = [
    *fields("hot cold"),  # the temperatures
    *fields("blink removed feasible"),  # the parameters of those names
    ("spacing", "f8"),  # a usual distance between near customers
    *fields("penalty lowest highest"),  # on a unit of overload, and its limits
    ("dearest", "f8"),  # the most that a route's dual counts in an insertion
    ("best", "f8"),  # the incumbent's cost
    ("opening", "f8"),  # this iteration's factor on the cost of a new route
    ("hope", "f8"),  # and the share of the load that is not firm which it expects to give way
    *fields("first last", "i8"),  # and the periods that it plans anew
    ("fleet", "i8"),  # routes a period
    ("clean", "i8"),  # iterations without overload since the penalty last changed
    ("region", "i8"),  # customers in a region, or 0 to work on all at once
    ("leaving", "i8"),  # the iteration at which to move to the next region
]

# The chances that an iteration ...
SWAP = 0.05  # sends a short route to the next or the previous period
WHOLE = 0.05  # takes out all customers of a short route
NARROW = 0.3  # changes one period only
STRINGS = 0.5  # takes runs of stops, and not the nearest customers
SCATTER = 0.1  # also takes a few customers from anywhere
LAZY = 0.1  # leaves a customer's stops in place until its turn
FREE = 0.1  # waives a part of the cost of a new route
FIRMLY = 0.3  # doubts that other customers' loads will give way
BIASED, BIAS = 0.3, 2.0  # favours some periods, by up to half of BIAS arcs a visit

CROSSINGS, CROSSING = 5, 0.2  # pairs of arcs tried crosswise after it, and their share of the temperature
STAY = 200  # the most iterations in a region, and as many again if the plan is then overloaded
REPRICE = 200  # iterations between changes of the penalty


class Work(NamedTuple):
    state: Array
    rng: Array
    plan: Plan
    kept: Plan  # the current plan, before this iteration's changes
    best: Plan
    changes: Changes
    scratch: Scratch
    labels: Array
    spare: Array
    waiting: Array  # customers to schedule; entry 0 counts them
    is_waiting: Array
    keys: Array  # orders in which to schedule them
    paths: Array


@inline
def _price(plan: Plan, state: Any) -> float:
    return plan.sums[0].cost + state.penalty * plan.sums[0].overload


@step
def _release(data: Data, work: Work, customer: int) -> None:
    """Take a customer of the region off its routes' loads, and let it wait."""
    if work.plan.region.inside[customer] and not work.is_waiting[customer]:
        enlist(work.waiting, work.is_waiting, customer)
        set_totals(data, work.plan, work.changes, customer, data.least[0])


@step
def _unroute(data: Data, work: Work, customer: int, first: int, last: int) -> None:
    for period in range(first, last + 1):
        if work.plan.visits[customer, period].route != NONE:
            remove(data, work.plan, work.changes, customer, period)


@inline
def _some_customer(plan: Plan, rng: Array) -> int:
    return plan.region.customers[1 + below(rng, plan.region.customers[0])]


@inline
def _some_route(plan: Plan, rng: Array, period: int) -> int:
    return plan.region.routes[period, below(rng, plan.region.counts[period])]


@step
def _is_inside(plan: Plan, route: int) -> bool:
    inside = True
    for position in range(1, plan.nodes[route].size + 1):
        inside &= plan.region.inside[plan.stops[route, position]]
    return inside


@inline
def _some_visit(plan: Plan, rng: Array, customer: int) -> int:
    """A period in which the customer is visited, if there is one."""
    periods = plan.visits.shape[1] - 2
    period = 1 + below(rng, periods)
    for _ in range(periods):
        if plan.visits[customer, period].route != NONE:
            break
        period = period % periods + 1
    return period


@step
def _release_strings(data: Data, work: Work, seed: int, period: int, count: int) -> None:
    """Runs of consecutive stops, from the routes near `seed`."""
    plan, rng, near = work.plan, work.rng, work.scratch.near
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
def _exchange(data: Data, work: Work, one: int, two: int) -> None:
    """Let two routes trade their periods."""
    plan, paths = work.plan, work.paths
    sizes = plan.nodes[one].size, plan.nodes[two].size
    for side, route in enumerate((one, two)):
        join(paths[side], plan.stops[route], sizes[side] + 1, paths[side], 0, 0)
    for side in range(2):
        for position in range(1, sizes[side] + 1):
            customer = int(paths[side, position])
            _release(data, work, customer)
            for route in (one, two):
                _unroute(data, work, customer, plan.nodes[route].period, plan.nodes[route].period)
    rewrite(data, plan, work.changes, two, paths[0], sizes[0])
    rewrite(data, plan, work.changes, one, paths[1], sizes[1])


@step
def _ruin(data: Data, work: Work) -> None:
    """Choose customers to wait, the periods to plan anew, and this iteration's random settings."""
    plan, rng, state, near = work.plan, work.rng, work.state[0], work.scratch.near
    customers, periods = len(plan.visits) - 1, plan.visits.shape[1] - 2
    seed, count = _some_customer(plan, rng), 1 + below(rng, min(customers, int(2 * state.removed)))
    period = _some_visit(plan, rng, seed)
    route, lazy = plan.visits[seed, period].route, uniform(rng) < LAZY
    state.first, state.last = max(1, period - 5), min(periods, period + 5)
    state.opening = uniform(rng) if uniform(rng) < FREE else 1.0
    state.hope = uniform(rng) if uniform(rng) < FIRMLY else 1.0
    bias = BIAS * state.spacing * (uniform(rng) < BIASED)
    for each in range(state.first, state.last + 1):
        work.scratch.bias[each] = bias * (uniform(rng) - 0.5)
    share = 0.0 if route == NONE else min(1.0, state.removed / plan.nodes[route].size) ** 2
    if periods > 1 and uniform(rng) < SWAP * share:
        other = period + (1 if period == 1 or (period < periods and uniform(rng) < 0.5) else -1)
        other = _some_route(plan, rng, other)
        if _is_inside(plan, route) and _is_inside(plan, other):
            _exchange(data, work, route, other)
        return
    if uniform(rng) < WHOLE * share:
        for position in range(1, plan.nodes[route].size + 1):
            _release(data, work, int(plan.stops[route, position]))
        if uniform(rng) < 0.5:
            state.opening = 3.0
    else:
        if uniform(rng) < NARROW:
            state.first = state.last = period
        if uniform(rng) < SCATTER:
            for _ in range(1 + below(rng, 3)):
                _release(data, work, _some_customer(plan, rng))
        if route != NONE and uniform(rng) < STRINGS:
            _release_strings(data, work, seed, period, count)
        _release(data, work, seed)
        for other in near[seed]:
            if work.waiting[0] >= count:
                break
            if state.first < state.last or plan.visits[other, period].route != NONE:
                _release(data, work, int(other))
    for index in range(1, 1 if lazy else work.waiting[0] + 1):
        _unroute(data, work, work.waiting[index], state.first, state.last)


@step
def _recreate(data: Data, work: Work) -> None:
    state, rng, waiting, count = work.state[0], work.rng, work.waiting[1:], work.waiting[0]
    shuffle(rng, waiting, count)
    sort_by(work.keys[below(rng, len(work.keys))], waiting, count, 1.0)
    for index in range(count):
        customer = waiting[index]
        _unroute(data, work, customer, state.first, state.last)
        reschedule(
            data, work.plan, work.changes, work.scratch, state, rng, customer, state.first, state.last
        )
        work.is_waiting[customer] = False
    work.waiting[0] = 0


@step
def _cross(data: Data, work: Work, allowed: float) -> bool:
    """Try to make two near customers adjacent by cutting two arcs of a period (2-opt and 2-opt*)."""
    plan, rng, near, paths = work.plan, work.rng, work.scratch.near, work.paths
    customer = _some_customer(plan, rng)
    period = _some_visit(plan, rng, customer)
    other = int(near[customer, below(rng, min(12, near.shape[1]))]) if near.shape[1] else customer
    one, two = plan.visits[customer, period].route, plan.visits[other, period].route
    if one == NONE or not plan.region.inside[other]:
        return False
    back, mirrored = below(rng, 2), one == two or uniform(rng) < 0.5
    i = position_of(plan, one, customer) - back
    if two == NONE or uniform(rng) < 0.1:
        two = _some_route(plan, rng, period)
        j, mirrored = below(rng, 2) * plan.nodes[two].size, mirrored or one == two
    else:
        j = position_of(plan, two, other) - (back if mirrored else 1 - back)
    a, b, size_a, size_b = plan.stops[one], plan.stops[two], plan.nodes[one].size, plan.nodes[two].size
    added = leg(data, a[i], b[j] if mirrored else b[j + 1])
    added += leg(data, a[i + 1] if mirrored else b[j], b[j + 1] if mirrored else a[i + 1])
    added -= leg(data, a[i], a[i + 1]) + leg(data, b[j], b[j + 1])
    if added > allowed or added == 0 or (one == two and i == j):
        return False
    join(paths[2], b, size_b + 1, b, 0, 0)
    if one == two:
        reverse(paths[2], min(i, j) + 1, max(i, j) + 1)
        rewrite(data, plan, work.changes, one, paths[2], size_a)
        return True
    if mirrored:
        reverse(paths[2], 1, size_b + 1)
        j = size_b - j
    first = join(paths[0], a, i + 1, paths[2], j + 1, size_b + 1)
    second = join(paths[1], paths[2], j + 1, a, i + 1, size_a + 1)
    rewrite(data, plan, work.changes, one, paths[0], first - 1)
    rewrite(data, plan, work.changes, two, paths[1], second - 1)
    return True


@step
def _keep(data: Data, work: Work) -> None:
    plan, changes, state = work.plan, work.changes, work.state[0]
    for index in range(1, changes.nodes[0] + 1):
        if changes.nodes[index] < len(plan.stops):
            assess(data, plan, changes, work.spare, changes.nodes[index])
    copy_changes(plan, work.kept, changes)
    if not state.region or state.best == math.inf:
        _record(work)


@step
def _record(work: Work) -> None:
    """Make the current plan the incumbent, if it is feasible and cheaper."""
    sums, state = work.plan.sums[0], work.state[0]
    if sums.overload == 0 and sums.cost < state.best - 1e-7:
        state.best = sums.cost
        copy_plan(work.plan, work.best)


@step
def _move_on(work: Work) -> None:
    """Choose the next region: around a customer of an overloaded route, if there is one."""
    plan, rng = work.plan, work.rng
    centre, first = 1 + below(rng, len(plan.visits) - 1), below(rng, len(plan.stops))
    for index in range(len(plan.stops) if plan.sums[0].overload else 0):
        route = (first + index) % len(plan.stops)
        if plan.nodes[route].load > plan.nodes[route].limit:
            centre = signed(plan.stops[route, 1 + below(rng, plan.nodes[route].size)])
    move_region(plan, work.scratch.near, centre, work.state[0].region, work.scratch.wanted)


@step
def _decide(data: Data, work: Work, allowed: float) -> None:
    """Find the changed plan's best quantities, and keep it if it is at most `allowed` dearer."""
    plan, kept, changes, state = work.plan, work.kept, work.changes, work.state[0]
    for index in range(1, changes.customers[0] + 1):
        customer, same = changes.customers[index], True
        for period in range(1, plan.visits.shape[1] - 1):
            same &= plan.visits[customer, period].route == kept.visits[customer, period].route
            work.scratch.totals[period] = (
                kept.visits[customer, period].total - kept.visits[customer, period].lost
            )
        if same:
            set_totals(data, plan, changes, customer, work.scratch.totals)
        if not same or may_lose(data, customer):
            settle(data, plan, changes, customer)
    before = _price(kept, state)
    fits = balance(data, plan, changes, work.labels, state.penalty, before + allowed)
    if fits and abs(_price(plan, state) - before) > 1e-7:
        _keep(data, work)
    else:
        copy_changes(kept, plan, changes)


@kernel
def adopt(data: Data, plan: Plan, changes: Changes, periods: Array, stops: Array, starts: Array) -> None:
    """Give an empty plan these tours, without quantities. Each is preceded by a 0 in `stops`."""
    for tour in range(len(periods)):
        route = plan.region.routes[periods[tour], 0]
        while plan.nodes[route].size:
            route += 1
        rewrite(data, plan, changes, route, stops[starts[tour] :], starts[tour + 1] - starts[tour] - 1)


@step
def _begin(data: Data, work: Work) -> None:
    """Make the first plan: quantities for the adopted tours, and visits for the customers that wait."""
    plan, state = work.plan, work.state[0]
    state.first, state.last, state.opening, state.hope = 1, plan.visits.shape[1] - 2, 1.0, 1.0
    for customer in range(1, len(plan.visits)):
        if not work.is_waiting[customer]:
            reschedule(data, plan, work.changes, work.scratch, state, work.rng, customer, 1, 0)
    _recreate(data, work)
    _refresh(data, work)


@step
def _refresh(data: Data, work: Work) -> None:
    rebalance(data, work.plan, work.changes, work.labels, work.state[0].penalty)
    _keep(data, work)


@kernel
def anneal(data: Data, work: Work, part: Slice) -> int:
    """A slice that ends before iteration 0 makes the first plan."""
    state, rng = work.state[0], work.rng
    if part.end < 0:
        _begin(data, work)
    for iteration in range(part.start, part.end):
        if state.best <= part.target:
            return iteration
        stay = min(int(1.5 * state.region), STAY if state.best < math.inf else STAY // 5)
        overstay = stay if iteration and work.plan.sums[0].overload else 0
        if state.region and iteration >= state.leaving + overstay:
            _record(work)
            _move_on(work)
            state.leaving = iteration + stay
            _refresh(data, work)
        _ruin(data, work)
        _recreate(data, work)
        _decide(data, work, acceptance_threshold(rng, part, iteration, state.hot, state.cold))
        allowed = CROSSING * acceptance_threshold(rng, part, iteration, state.hot, state.cold)
        for _ in range(CROSSINGS):
            if _cross(data, work, allowed):
                _decide(data, work, allowed)
        state.clean += work.plan.sums[0].overload == 0
        if iteration % REPRICE == REPRICE - 1:
            rise = 2.0 if state.best == math.inf else 1.1
            state.penalty *= rise if state.clean < state.feasible * REPRICE else 1 / 1.1
            state.penalty, state.clean = min(max(state.penalty, state.lowest), state.highest), 0
            _refresh(data, work)
    return part.end
