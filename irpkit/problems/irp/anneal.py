"""The search's kernel: take customers out of some periods, schedule them anew, and anneal."""

import math
from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel, step
from irpkit.core.run import Slice
from irpkit.heuristics.chance import below, shuffle, uniform
from irpkit.heuristics.ruin import allowance, join, reverse, sort_by
from irpkit.problems.irp.arrays import Data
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
from irpkit.problems.irp.schedule import Scratch, reschedule

STATE = fields("hot cold spacing penalty lowest highest dearest best opening hope blink removed feasible")
STATE += fields("fleet first last clean", "i8")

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
    """Take a customer's quantities off its routes, and let it wait."""
    if not work.is_waiting[customer]:
        enlist(work.waiting, work.is_waiting, customer)
        set_totals(data, work.plan, work.changes, customer, data.least[0])


@step
def _unroute(data: Data, work: Work, customer: int, first: int, last: int) -> None:
    for period in range(first, last + 1):
        if work.plan.visits[customer, period].route != NONE:
            remove(data, work.plan, work.changes, customer, period)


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
    """Choose customers to wait, the periods to plan anew, and this iteration's whims."""
    plan, rng, state, near = work.plan, work.rng, work.state[0], work.scratch.near
    customers, periods = len(plan.visits) - 1, plan.visits.shape[1] - 2
    seed, count = 1 + below(rng, customers), 1 + below(rng, min(customers, int(2 * state.removed)))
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
        _exchange(data, work, route, (other - 1) * state.fleet + below(rng, state.fleet))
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
                _release(data, work, 1 + below(rng, customers))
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
    plan, rng, near, paths, d = work.plan, work.rng, work.scratch.near, work.paths, data.distance
    customer = 1 + below(rng, len(near) - 1)
    period = _some_visit(plan, rng, customer)
    other = int(near[customer, below(rng, min(12, near.shape[1]))]) if near.shape[1] else customer
    one, two = plan.visits[customer, period].route, plan.visits[other, period].route
    if one == NONE:
        return False
    back, mirrored = below(rng, 2), one == two or uniform(rng) < 0.5
    i = position_of(plan, one, customer) - back
    if two == NONE or uniform(rng) < 0.1:
        two = (period - 1) * work.state[0].fleet + below(rng, work.state[0].fleet)
        j, mirrored = below(rng, 2) * plan.nodes[two].size, mirrored or one == two
    else:
        j = position_of(plan, two, other) - (back if mirrored else 1 - back)
    a, b, size_a, size_b = plan.stops[one], plan.stops[two], plan.nodes[one].size, plan.nodes[two].size
    added = d[a[i], b[j]] + d[a[i + 1], b[j + 1]] if mirrored else d[a[i], b[j + 1]] + d[b[j], a[i + 1]]
    added -= d[a[i], a[i + 1]] + d[b[j], b[j + 1]]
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
    if plan.sums[0].overload == 0 and plan.sums[0].cost < state.best - 1e-7:
        state.best = plan.sums[0].cost
        copy_plan(plan, work.best)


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
def adopt(data: Data, work: Work, periods: Array, stops: Array, starts: Array) -> None:
    """Take these tours, which must suffice for all but the waiting customers. With none, build a plan."""
    plan, changes, state, end = work.plan, work.changes, work.state[0], work.plan.visits.shape[1] - 1
    for tour in range(len(periods)):
        route = (periods[tour] - 1) * state.fleet
        while plan.nodes[route].size:
            route += 1
        size = join(work.paths[0], work.paths[0], 1, stops, starts[tour], starts[tour + 1]) - 1
        rewrite(data, plan, changes, route, work.paths[0], size)
    state.first, state.last, state.opening, state.hope = 1, end - 1, 1.0, 1.0
    for customer in range(1, len(plan.visits)):
        if len(periods) and not work.is_waiting[customer]:
            reschedule(data, plan, changes, work.scratch, state, work.rng, customer, 1, 0)
        else:
            enlist(work.waiting, work.is_waiting, customer)
    _recreate(data, work)
    rebalance(data, plan, changes, work.labels, state.penalty)
    _keep(data, work)


@kernel
def anneal(data: Data, work: Work, part: Slice) -> int:
    state, rng = work.state[0], work.rng
    for iteration in range(part.start, part.end):
        if state.best <= part.target:
            return iteration
        _ruin(data, work)
        _recreate(data, work)
        _decide(data, work, allowance(rng, part, iteration, state.hot, state.cold))
        allowed = CROSSING * allowance(rng, part, iteration, state.hot, state.cold)
        for _ in range(CROSSINGS):
            if _cross(data, work, allowed):
                _decide(data, work, allowed)
        state.clean += work.plan.sums[0].overload == 0
        if iteration % REPRICE == REPRICE - 1:
            rise = 2.0 if state.best == math.inf else 1.1
            state.penalty *= rise if state.clean < state.feasible * REPRICE else 1 / 1.1
            state.penalty, state.clean = min(max(state.penalty, state.lowest), state.highest), 0
            rebalance(data, work.plan, work.changes, work.labels, state.penalty)
            _keep(data, work)
    return part.end
