"""The kernel's side of operators and acceptance rules: thresholds, counts, and the arrays that users see.

The wheel, its scores and its adaptive weights are those of `heuristics.selection`.
"""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import inline, signed, step, table
from irpkit.heuristics.chance import mixed
from irpkit.heuristics.selection import (
    BETTER,
    FOR_BETTER,
    FOR_WORSE,
    OPERATOR,
    RECORD,
    ROWS,
    THRESHOLD,
    UNLIMITED,
    WHEEL,
    Wheel,
    call_user,
)
from irpkit.problems.irp.arrays import Data
from irpkit.problems.irp.plan import NONE, Changes, Plan, drop_at, may_lose


class Shown(NamedTuple):
    """The fields of `plugins.PeriodPlan` that the kernel writes, and those that it needs for that."""

    visited: Array
    route: Array
    successor: Array
    predecessor: Array
    quantity: Array
    stock: Array
    first: Array
    load: Array
    depot_stock: Array
    demand: Array
    inventory: Array
    min_inventory: Array


class Steering(NamedTuple):
    wheel: Wheel  # the operators and the acceptance rule
    shown: Shown  # without customers, unless there is an operator of a user's


def blank(customers: int = 0, periods: int = 0, routes: int = 0) -> Shown:
    """The arrays for a plan without visits. Those about stocks and demand are still to be filled."""
    shape = (customers, periods)
    return Shown(
        visited=np.zeros(shape, np.bool_),
        route=np.full(shape, NONE, np.int64),
        successor=np.full(shape, NONE, np.int64),
        predecessor=np.full(shape, NONE, np.int64),
        quantity=np.zeros(shape),
        stock=np.zeros(shape),
        first=customers + np.arange(routes, dtype=np.int64),
        load=np.zeros(routes),
        depot_stock=np.zeros(periods),
        demand=np.zeros(shape),
        inventory=np.zeros(customers),
        min_inventory=np.zeros(customers),
    )


def usual_steering() -> Steering:
    """The default operator under annealing, for which all the records' fields are 0."""
    wheel = Wheel(
        table(1, OPERATOR), table(1, WHEEL), np.zeros((ROWS, 0), np.int64), np.zeros(0, np.uint64)
    )
    return Steering(wheel, blank())


@inline
def rule_threshold(choice: Any) -> float:
    """By how much the plan's cost may rise, under any rule but annealing. `choice` is a WHEEL."""
    if choice.rule == BETTER:
        return 0.0
    if choice.rule == THRESHOLD:
        return choice.temperature
    if choice.rule == RECORD:
        return max(0.0, choice.temperature - max(0.0, choice.current - choice.best))
    return UNLIMITED


@inline
def is_approved(choice: Any, rng: Array, rise: float, iteration: int) -> bool:
    """Ask a user's rule. After a failure, its figures stay as they are for Python to repeat the call."""
    if choice.failed:
        return False
    choice.candidate = choice.current + rise
    return call_user(choice, rng, choice.address, choice.move, iteration) > 0


@inline
def count_accepted(wheel: Wheel, rise: float) -> None:
    """Count an accepted plan for this iteration's operator. If it is new, that earns a score."""
    choice = wheel.state[0]
    wheel.operators[choice.chosen].accepted += 1
    wheel.operators[choice.chosen].improved += rise < 0
    if choice.reaction > 0:
        slot = signed(choice.hash % np.uint64(len(wheel.visited)))
        if wheel.visited[slot] != choice.hash:
            choice.reward = FOR_BETTER if rise < 0 else FOR_WORSE
        wheel.visited[slot] = choice.hash


@inline
def rehash(wheel: Wheel, plan: Plan, kept: Plan, changes: Changes) -> None:
    """Turn the hash of the kept plan into that of the changed one. The routes settle the quantities."""
    for index in range(1, changes.nodes[0] + 1):
        route = changes.nodes[index]
        if route < len(plan.stops):
            wheel.state[0].hash ^= _route_hash(plan.stops[route], plan.nodes[route])
            wheel.state[0].hash ^= _route_hash(kept.stops[route], kept.nodes[route])


@step
def _route_hash(stops: Array, node: Any) -> np.uint64:
    """A hash of a route's period and customers, whichever vehicle drives it. An empty route has 0."""
    bits = np.uint64(0)
    for position in range(1, node.size + 1):
        bits = mixed(bits + np.uint64((node.period << 32) + signed(stops[position])))
    return bits


@step
def show_changes(data: Data, plan: Plan, changes: Changes, shown: Shown) -> None:
    """Bring what users' operators see up to date with a plan that is being accepted."""
    for index in range(1, changes.customers[0] + 1):
        _show_customer(data, plan, shown, changes.customers[index])
    for index in range(1, changes.nodes[0] + 1):
        if changes.nodes[index] < len(plan.stops):
            _show_route(data, plan, shown, changes.nodes[index])


@inline
def _show_customer(data: Data, plan: Plan, shown: Shown, customer: int) -> None:
    """Show a customer's visits and quantities, and its stocks as the checker counts them."""
    row = customer - 1
    stock = shown.inventory[row]
    for column in range(shown.route.shape[1]):
        route = plan.visits[customer, column + 1].route
        quantity = data.unit * drop_at(plan.visits, customer, column + 1)
        sold = shown.demand[row, column]
        if may_lose(data, customer):
            sold = min(sold, max(0.0, stock + quantity - shown.min_inventory[row]))
        stock += quantity - sold
        shown.visited[row, column] = route != NONE
        shown.route[row, column] = route
        shown.quantity[row, column] = quantity
        shown.stock[row, column] = stock
        if route == NONE:
            shown.successor[row, column] = shown.predecessor[row, column] = NONE


@inline
def _show_route(data: Data, plan: Plan, shown: Shown, route: int) -> None:
    """Show a route's order and its load, and take the change in that from the depot's stocks."""
    node = plan.nodes[route]
    column = node.period - 1
    depot = len(shown.route) + route
    following = depot
    for position in range(node.size, 0, -1):
        row = signed(plan.stops[route, position]) - 1
        shown.successor[row, column] = following
        shown.predecessor[row, column] = (
            signed(plan.stops[route, position - 1]) - 1 if position > 1 else depot
        )
        following = row
    shown.first[route] = following
    for later in range(column, len(shown.depot_stock)):
        shown.depot_stock[later] -= data.unit * node.load - shown.load[route]
    shown.load[route] = data.unit * node.load
