"""Reinserting a customer: in which periods, on which routes and with what quantities.

A labelling algorithm finds a shortest path through the customer's possible visits. A label is a visit with
the cost so far and the highest running total that the routes' spare capacity allows by then. Demand beyond
that pays the penalty for overload, or is lost if that is cheaper.

A customer with a deficit makes it up at its first visit. That may take more than a vehicle, or not pay, so
the visits before a random period are sometimes kept dormant.
"""

import math
from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, step
from irpkit.heuristics.chance import below, uniform
from irpkit.problems.irp.arrays import Data, leg
from irpkit.problems.irp.plan import (
    NONE,
    Changes,
    Plan,
    demand_in,
    insert,
    loss_cost,
    may_lose,
    set_totals,
    stocked_total,
)

OPTIONS, LABELS = 4, 3  # the most routes that are considered in a period, and the most labels for each
FEW = 6  # with more routes than this in a period, those near the customer are tried first
AT_ONCE = 0.4  # the chance that a deficit is made up at the first visit
AS_BEFORE = 0.5  # if it is not, the chance that the customer stays dormant for as long as it was
OPTION = [  # a route that could visit the customer
    *fields("detour room dual"),  # the insertion cost, the route's spare capacity, and its capped dual
    ("rank", "f8"),  # the detour plus an estimate of what the load will cost
    *fields("route position", "i8"),  # where to insert; position 0 if the customer is already there
]
STEP = [  # a label
    *fields("cost reach lost"),  # the cost so far, the highest running total, and the units lost so far
    *fields("room dual"),  # as in the visit's OPTION
    *fields("period route position", "i8"),  # when and where the visit is
    ("before", "i8"),  # the label of the previous visit
]


class Scratch(NamedTuple):
    options: Array  # the OPTIONs of one period
    steps: Array  # the labels, each a STEP; label 0 is the start of the horizon
    totals: Array  # by period, running totals for `set_totals`
    bias: Array  # by period, noise that is added to insertion costs
    marks: Array  # by route, the last customer that had a neighbour on it
    near: Array  # by place, the nearest customers


@inline
def _expected_load(node: Any, movable: float) -> float:
    """A route's load after the share `movable` of what is not firm has moved to other periods."""
    return node.load - int(movable * max(0.0, node.load - node.firm))


@inline
def _cheapest_position(data: Data, plan: Plan, rng: Array, blink: float, customer: int, route: int) -> Any:
    """The least detour for a customer on a route, and its position. `blink` is the chance to skip one."""
    stops, tabulated = plan.stops[route], len(data.distance) > 0
    out, inward = data.distance[customer * tabulated :], data.inward[customer * tabulated :]
    least, where, before, on = math.inf, 1, stops[0], leg(data, 0, customer)
    for position in range(1, plan.nodes[route].size + 2):
        after = stops[position]
        if tabulated:
            detour = inward[0, before] + out[0, after] - data.distance[before, after]
        else:
            to, on = on, leg(data, customer, after)
            detour = to + on - leg(data, before, after)
        if detour < least and (position == 1 or uniform(rng) >= blink):
            least, where = detour, position
        before = after
    return least, where


@inline
def _make_room(options: Array, count: int, rank: float, room: float, penalty: float) -> tuple[int, int]:
    """Drop the options that a new one dominates. Returns its slot (NONE if dominated) and the new count."""
    kept, worst = 0, 0
    for index in range(count):
        if options[index].rank + penalty * max(0.0, room - options[index].room) <= rank:
            return NONE, count
    for index in range(count):
        if rank + penalty * max(0.0, options[index].room - room) > options[index].rank:
            options[kept] = options[index]
            worst = kept if options[kept].rank > options[worst].rank else worst
            kept += 1
    return (kept, kept + 1) if kept < OPTIONS else (worst, kept)


@inline
def _find_options(
    data: Data, plan: Plan, scratch: Scratch, state: Any, rng: Array, customer: int, period: int
) -> int:
    """List a period's routes that are not dominated in cost and spare capacity, and return their count."""
    nodes = plan.nodes
    options = scratch.options
    fleet = plan.region.counts[period]
    useful = data.most[customer, period] - data.least[customer, period - 1]
    if period > 1:
        useful += data.deficit[customer]
    own = plan.visits[customer, period].route
    all_near = fleet <= FEW
    if own == NONE and not all_near:
        for other in scratch.near[customer]:
            scratch.marks[plan.visits[other, period].route] = customer  # NONE marks the root
    candidates = fleet if own == NONE else 1  # a stop that the customer has kept is its only option
    count = 0
    empty = False  # whether an empty route has been tried
    roomiest = -1.0
    for far in range(2):
        for each in range(candidates):
            route = plan.region.routes[period, each] if own == NONE else own
            node = nodes[route]
            detour = 0.0
            position = 0
            near = all_near or own != NONE or scratch.marks[route] == customer or node.size == 0
            room = min(useful, max(0.0, node.limit - _expected_load(node, state.movable)))
            if near == far or (far and room <= roomiest) or (empty and node.size == 0):
                continue
            roomiest = max(room, roomiest)
            empty = empty or node.size == 0
            if own == NONE:
                detour, position = _cheapest_position(data, plan, rng, state.blink, customer, route)
                detour = detour * (state.opening if node.size == 0 else 1.0) + scratch.bias[period]
            dual = min(node.dual, state.dual_cap)
            rank = detour + 0.5 * dual * useful
            index, count = _make_room(options, count, rank, room, state.penalty)
            if index != NONE:
                option = options[index]
                option.detour = detour
                option.room = room
                option.dual = dual
                option.rank = rank
                option.route = route
                option.position = position
        if all_near or roomiest == useful:
            break
    return count


@inline
def _total_at(data: Data, customer: int, label: Any, need: float, penalty: float) -> float:
    """The running total that the visit `label` brings, of the `need` until the next. The rest is lost."""
    if data.fills:
        return data.most[customer, label.period]
    if not may_lose(data, customer):
        return need
    overloads = penalty < data.shortage[customer]
    total = min(need, data.most[customer, label.period] if overloads else label.reach)
    if data.deficit[customer]:  # which cannot be lost, whatever the overload
        return max(total, stocked_total(data, customer, label.period))
    return total


@step
def _extend_dormant(data: Data, customer: int, label: Any, period: int, dual: float) -> Any:
    """Like `_extend`, for a label after which all demand is lost."""
    slope = data.weight[customer] * (period - label.period) + label.dual - dual
    cost = label.cost + slope * (label.reach if slope < 0 else label.lost)
    unsold = 0.0
    for short in range(max(1, label.period), period):
        lost = demand_in(data, customer, short)
        cost += lost * (loss_cost(data, customer, short) + data.weight[customer] * (period - short) - dual)
        unsold += lost
    return cost, label.reach + unsold, label.lost + unsold


@inline
def _extend(
    data: Data, plan: Plan, customer: int, label: Any, period: int, dual: float, penalty: float
) -> Any:
    """Extend a label to a visit in `period` on a route with this dual. Returns cost, reach and loss."""
    if label.period < plan.sells_from[customer]:
        return _extend_dormant(data, customer, label, period, dual)
    need = _total_at(data, customer, label, data.least[customer, period - 1], penalty)
    reach = max(label.reach, need)
    slope = data.weight[customer] * (period - label.period)
    slope += label.dual - dual
    cost = label.cost + penalty * (reach - label.reach) + slope * (reach if slope < 0 else need)
    served = reach
    if reach < data.least[customer, period - 1]:  # sales are lost before the visit
        for short in range(label.period, period):
            lost = max(0.0, data.least[customer, short] - reach)
            per_unit = loss_cost(data, customer, short) + data.weight[customer] * (period - short) - dual
            cost += lost * per_unit
            reach += lost
    return cost, reach, label.lost + reach - served


@step
def reschedule(
    data: Data, plan: Plan, changes: Changes, scratch: Scratch, state: Any, rng: Array, customer: int
) -> None:
    """Give a released customer new visits from `state.first` to `state.last`, and all its quantities."""
    steps, options, end, penalty = scratch.steps, scratch.options, plan.visits.shape[1] - 1, state.penalty
    oldest, count = 0, 1  # the labels before `oldest` cannot be extended to the current period
    if data.deficit[customer]:
        if data.fills or uniform(rng) < AT_ONCE:
            plan.sells_from[customer] = 1
        elif uniform(rng) >= AS_BEFORE:
            plan.sells_from[customer] = 1 + below(rng, end)
    sells_from = plan.sells_from[customer]
    for period in range(1, end + 1):
        while (
            oldest < count - 1
            and not may_lose(data, customer)
            and data.most[customer, steps[oldest].period] < data.least[customer, period - 1]
        ):
            oldest += 1
        fixed, known = plan.visits[customer, period].route != NONE, count
        if period == end or not (fixed or state.first <= period <= state.last):
            continue
        supply = _depot_room(data, plan, state, period)
        for choice in range(_find_options(data, plan, scratch, state, rng, customer, period)):
            option, start = options[choice], count
            for before in range(oldest, known):
                cost, reach, lost = _extend(
                    data, plan, customer, steps[before], period, option.dual, penalty
                )
                ceiling = min(data.most[customer, period], supply + lost)
                if period < sells_from:
                    ceiling = min(ceiling, stocked_total(data, customer, period))
                cost, reach = cost + option.detour, max(reach, min(ceiling, reach + option.room))
                slot = count
                for rival in range(start, count):
                    if steps[rival].cost + penalty * max(0.0, reach - steps[rival].reach) <= cost:
                        slot = NONE
                        break
                    if cost <= steps[rival].cost and reach >= steps[rival].reach:
                        slot = rival
                if slot == start + LABELS:
                    slot = start
                    for rival in range(start + 1, count):
                        slot = rival if steps[rival].cost > steps[slot].cost else slot
                if slot != NONE:
                    new, count = steps[slot], max(count, slot + 1)
                    new.cost, new.reach, new.room, new.dual = cost, reach, option.room, option.dual
                    new.period, new.route, new.position = period, option.route, option.position
                    new.before, new.lost = before, lost
        if fixed:
            oldest = known
    chosen, least = oldest, math.inf
    for index in range(oldest, count):
        cost = _extend(data, plan, customer, steps[index], end, 0.0, penalty)[0]
        if cost < least:
            chosen, least = index, cost
    need, early = data.least[customer, end - 1], data.weight[customer] < 0
    if sells_from:  # it becomes the period of the first visit that is not dormant
        plan.sells_from[customer] = end
    while chosen:
        label = steps[chosen]
        if label.position:
            insert(data, plan, changes, customer, label.route, label.position)
        if label.period < sells_from:
            total = min(need, label.reach)
        else:
            total = _total_at(data, customer, label, need, penalty)
            plan.sells_from[customer] = min(plan.sells_from[customer], label.period)
        scratch.totals[label.period], chosen = total, label.before
        need = min(total if early else total - label.room, steps[chosen].reach)
        need = max(need, data.least[customer, label.period - 1])
    set_totals(data, plan, changes, customer, scratch.totals)


@inline
def _depot_room(data: Data, plan: Plan, state: Any, period: int) -> float:
    """The most that one more customer can have had by this period, without the depot running out."""
    routes, room = len(plan.stops), math.inf
    if plan.nodes[0].parent == routes:
        shipped = 0.0
        for route in range(routes):
            node = plan.nodes[route]
            shipped += _expected_load(node, state.movable)
            if node.period >= period:
                room = min(room, data.supply[node.period] - shipped)
    return room
