"""The search's kernel: ruin and recreate under simulated annealing. `search.py` outlines the algorithm."""

import math
from typing import Any

from irpkit.core.callbacks import now
from irpkit.core.distances import Array
from irpkit.core.jit import inline, kernel, signed, step
from irpkit.core.run import Slice
from irpkit.heuristics.chance import below, shuffle, uniform
from irpkit.heuristics.ruin import acceptance_threshold, cooled, join, reverse, sort_by
from irpkit.heuristics.selection import ANNEALING, USERS, credit_operator
from irpkit.problems.irp.arrays import Data, leg
from irpkit.problems.irp.plan import (
    NONE,
    Changes,
    Plan,
    checked_cost,
    copy_changes,
    copy_plan,
    may_lose,
    position_of,
    rewrite,
    set_totals,
)
from irpkit.problems.irp.quantities import balance, estimate_firm, rebalance, settle
from irpkit.problems.irp.region import move_region
from irpkit.problems.irp.ruin import Ruin, ruin, some_customer, some_route, some_visit, unroute
from irpkit.problems.irp.schedule import reschedule
from irpkit.problems.irp.steering import (
    Shown,
    Steering,
    count_accepted,
    is_approved,
    rehash,
    rule_threshold,
    show_changes,
)
from irpkit.problems.irp.work import Work

SAME_COST = 1e-7  # costs that differ by no more are equal
TWO_OPT_HEAT = 0.2  # the share of the temperature at which 2-opt moves are accepted
STAY = 200  # the most iterations in a region, and as many again if the plan is then overloaded
PENALTY_EVERY = 200  # iterations between changes of the penalty
BEGIN = -1  # the end of a slice that makes the first plan
REBALANCE = -2  # and of one that optimises all quantities, within the seconds in its `clock`


@inline
def _penalised_cost(plan: Plan, state: Any) -> float:
    """The plan's cost plus the penalty on its overload."""
    return plan.sums[0].cost + state.penalty * plan.sums[0].overload


@inline
def _for_ruin(work: Work) -> Ruin:
    """The arrays that the removal operators use."""
    return Ruin(
        work.state,
        work.rng,
        work.plan,
        work.changes,
        work.waiting,
        work.is_waiting,
        work.paths,
        work.scratch.near,
        work.scratch.bias,
    )


@step
def _recreate(data: Data, work: Work) -> None:
    """Schedule the waiting customers one by one, in a random order or sorted by a random key."""
    state, rng, waiting, count = work.state[0], work.rng, work.waiting[1:], work.waiting[0]
    shuffle(rng, waiting, count)
    sort_by(work.keys[below(rng, len(work.keys))], waiting, count, 1.0)
    for index in range(count):
        customer = waiting[index]
        if not state.keeps_stops:
            unroute(data, work.plan, work.changes, customer, state.first, state.last)
        reschedule(data, work.plan, work.changes, work.scratch, state, rng, customer)
        work.is_waiting[customer] = False
    work.waiting[0] = 0


@step
def _two_opt(data: Data, work: Work, threshold: float) -> bool:
    """Try a 2-opt or 2-opt* move at a random customer. It is made if it adds at most `threshold`."""
    plan, rng, near, paths = work.plan, work.rng, work.scratch.near, work.paths
    customer = some_customer(plan, rng)
    period = some_visit(plan, rng, customer)
    other = int(near[customer, below(rng, min(12, near.shape[1]))]) if near.shape[1] else customer
    one, two = plan.visits[customer, period].route, plan.visits[other, period].route
    if one == NONE or not plan.region.inside[other]:
        return False
    back, mirrored = below(rng, 2), one == two or uniform(rng) < 0.5
    i = position_of(plan, one, customer) - back
    if two == NONE or uniform(rng) < 0.1:
        two = some_route(plan, rng, period)
        j, mirrored = below(rng, 2) * plan.nodes[two].size, mirrored or one == two
    else:
        j = position_of(plan, two, other) - (back if mirrored else 1 - back)
    a, b, size_a, size_b = plan.stops[one], plan.stops[two], plan.nodes[one].size, plan.nodes[two].size
    added = leg(data, a[i], b[j] if mirrored else b[j + 1])
    added += leg(data, a[i + 1] if mirrored else b[j], b[j + 1] if mirrored else a[i + 1])
    added -= leg(data, a[i], a[i + 1]) + leg(data, b[j], b[j + 1])
    if added > threshold or added == 0 or (one == two and i == j):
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
def _accept(data: Data, work: Work, shown: Shown) -> None:
    """Accept the changed plan. With regions, the incumbent is copied only when the region changes."""
    plan, changes, state = work.plan, work.changes, work.state[0]
    for index in range(1, changes.nodes[0] + 1):
        if changes.nodes[index] < len(plan.stops):
            estimate_firm(data, plan, changes, work.spare, changes.nodes[index])
    if len(shown.route):
        show_changes(data, plan, changes, shown)
    copy_changes(plan, work.kept, changes)
    if plan.sums[0].overload == 0:
        state.record = min(state.record, plan.sums[0].cost)
    if not state.region or state.best == math.inf:
        _update_incumbent(data, work)


@step
def _update_incumbent(data: Data, work: Work) -> None:
    """Make the current plan the incumbent, if it is feasible and cheaper."""
    state = work.state[0]
    cost = checked_cost(data, work.plan) if work.plan.sums[0].overload == 0 else math.inf
    if cost < state.best - 1e-7:
        state.best = cost
        copy_plan(work.plan, work.best)


@step
def _next_region(work: Work) -> None:
    """Choose the next region: around a customer of an overloaded route, if there is one."""
    plan = work.plan
    rng = work.rng
    centre = 1 + below(rng, len(plan.visits) - 1)
    first = below(rng, len(plan.stops))
    if plan.sums[0].overload:
        for index in range(len(plan.stops)):
            route = (first + index) % len(plan.stops)
            if plan.nodes[route].load > plan.nodes[route].limit:
                centre = signed(plan.stops[route, 1 + below(rng, plan.nodes[route].size)])
    move_region(plan, work.scratch.near, centre, work.state[0].region, work.scratch.marks)


@step
def _requantify(data: Data, work: Work, threshold: float) -> float:
    """Optimise the changed plan's quantities. Returns its rise in cost, or infinity if over `threshold`."""
    plan, kept, changes, state = work.plan, work.kept, work.changes, work.state[0]
    for index in range(1, changes.customers[0] + 1):
        customer = changes.customers[index]
        same = plan.sells_from[customer] == kept.sells_from[customer]
        for period in range(1, plan.visits.shape[1] - 1):
            old = kept.visits[customer, period]
            same &= plan.visits[customer, period].route == old.route
            work.scratch.totals[period] = old.total - old.lost
        if same:
            set_totals(data, plan, changes, customer, work.scratch.totals)
        if not same or may_lose(data, customer):
            settle(data, plan, changes, customer)
    before = _penalised_cost(kept, state)
    if balance(data, plan, changes, work.labels, state.penalty, before + threshold, math.inf):
        return _penalised_cost(plan, state) - before
    return math.inf


@step
def _conclude(data: Data, work: Work, steering: Steering, rise: float) -> bool:
    """Accept the changed plan, or roll back if `rise` is infinite or nothing. Returns if it is accepted."""
    if not SAME_COST < abs(rise) < math.inf:
        copy_changes(work.kept, work.plan, work.changes)
        return False
    if steering.wheel.state[0].reaction > 0:
        rehash(steering.wheel, work.plan, work.kept, work.changes)
    _accept(data, work, steering.shown)
    return True


@inline
def _judge(data: Data, work: Work, steering: Steering, part: Slice, iteration: int) -> bool:
    """Put the rebuilt plan to the acceptance rule, and count it. Returns whether it is a new best plan."""
    state = work.state[0]
    choice = steering.wheel.state[0]
    record = state.record
    threshold = acceptance_threshold(work.rng, part, iteration, state.hot, state.cold)
    if choice.rule != ANNEALING and not choice.failed:
        choice.progress = cooled(part, iteration)
        choice.temperature = state.hot * (state.cold / state.hot) ** choice.progress
        choice.current = _penalised_cost(work.kept, state)
        choice.best = record
        threshold = rule_threshold(choice)
    rise = _requantify(data, work, threshold)
    if choice.rule == USERS and not is_approved(choice, work.rng, rise, iteration + 1):
        rise = math.inf
    if _conclude(data, work, steering, rise):
        count_accepted(steering.wheel, rise)
    return state.record < record - SAME_COST


@inline
def _polish(data: Data, work: Work, steering: Steering, part: Slice, iteration: int) -> None:
    """Try some 2-opt moves. Under any rule but annealing, they must lower the cost."""
    state = work.state[0]
    threshold = 0.0
    if steering.wheel.state[0].rule == ANNEALING:
        threshold = TWO_OPT_HEAT * acceptance_threshold(work.rng, part, iteration, state.hot, state.cold)
    for _ in range(state.two_opts):
        if _two_opt(data, work, threshold):
            _conclude(data, work, steering, _requantify(data, work, threshold))


@kernel
def adopt(
    data: Data, plan: Plan, changes: Changes, periods: Array, stops: Array, starts: Array, totals: Array
) -> None:
    """Give an empty plan these tours, and the running totals if there are any.

    Each tour is preceded by a 0 in `stops`.
    """
    for tour in range(len(periods)):
        route = plan.region.routes[periods[tour], 0]
        while plan.nodes[route].size:
            route += 1
        rewrite(data, plan, changes, route, stops[starts[tour] :], starts[tour + 1] - starts[tour] - 1)
    for customer in range(1, len(totals)):
        set_totals(data, plan, changes, customer, totals[customer])


@step
def _begin(data: Data, work: Work, shown: Shown) -> None:
    """Make the first plan: quantities for the adopted tours, and visits for the customers that wait.

    A plan that is to be searched by regions from the start must have brought its quantities.
    """
    plan, state = work.plan, work.state[0]
    if state.region:
        _next_region(work)
        _refresh(data, work, shown)
        return
    state.first, state.last, state.opening, state.movable = 1, 0, 1.0, 1.0  # no period is planned anew
    for customer in range(1, len(plan.visits)):
        if not work.is_waiting[customer]:
            reschedule(data, plan, work.changes, work.scratch, state, work.rng, customer)
    state.last = plan.visits.shape[1] - 2
    _recreate(data, work)
    _refresh(data, work, shown)


@step
def _rebalance_all(data: Data, work: Work, shown: Shown, deadline: float) -> None:
    """Go back to the incumbent, and optimise all its quantities. The region must be the whole plan.

    If the deadline passes, the incumbent and the current plan stay as they were.
    """
    _update_incumbent(data, work)
    copy_plan(work.best, work.plan)
    if rebalance(data, work.plan, work.changes, work.labels, work.state[0].highest, deadline):
        _accept(data, work, shown)
        _update_incumbent(data, work)
    else:  # `rebalance` has listed every route and customer as changed
        copy_changes(work.kept, work.plan, work.changes)
    work.state[0].region_ends = 0


@step
def _refresh(data: Data, work: Work, shown: Shown) -> None:
    """Optimise the quantities after the region or the penalty has changed, and accept the result."""
    rebalance(data, work.plan, work.changes, work.labels, work.state[0].penalty, math.inf)
    _accept(data, work, shown)


@kernel
def anneal(data: Data, work: Work, steering: Steering, part: Slice) -> int:
    """Run a slice of iterations, and return the next. A slice may also end at BEGIN or REBALANCE."""
    state = work.state[0]
    if part.end == BEGIN:
        _begin(data, work, steering.shown)
    if part.end == REBALANCE:
        _rebalance_all(data, work, steering.shown, now() + 1e9 * part.clock)
    steering.wheel.state[0].clock = now()
    for iteration in range(part.start, part.end):
        if state.best <= part.target:
            return iteration
        stay = min(int(1.5 * state.region), STAY if state.best < math.inf else STAY // 5)
        overstay = stay if iteration and work.plan.sums[0].overload else 0
        if state.region and iteration >= state.region_ends + overstay:
            _update_incumbent(data, work)
            _next_region(work)
            state.region_ends = iteration + stay
            _refresh(data, work, steering.shown)
        ruin(data, _for_ruin(work), steering.wheel)
        _recreate(data, work)
        new_best = _judge(data, work, steering, part, iteration)
        _polish(data, work, steering, part, iteration)
        credit_operator(steering.wheel, iteration + 1, new_best)
        state.feasible_plans += work.plan.sums[0].overload == 0
        if iteration % PENALTY_EVERY == PENALTY_EVERY - 1:
            rise = 2.0 if state.best == math.inf else 1.1
            state.penalty *= rise if state.feasible_plans < state.feasible * PENALTY_EVERY else 1 / 1.1
            state.penalty, state.feasible_plans = min(max(state.penalty, state.lowest), state.highest), 0
            _refresh(data, work, steering.shown)
    return part.end
