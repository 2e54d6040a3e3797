"""A plan in arrays, with the changes to it that can be undone.

Loads run through a tree of `nodes`: from a route to its period, from each period to the next, and from
the last to the root. A node passes on up to its `limit` for nothing, and more at the price of overload.
So a vehicle's capacity and the depot's stock are the same kind of rule. Where the depot cannot run
out, routes lead straight to the root.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, step, table
from irpkit.problems.irp.arrays import Data, Tour, leg
from irpkit.problems.irp.region import Region

NONE = -1
# `load` comes in and `flow` goes on. `firm` is the part of a route's load that seems unable to go
# elsewhere, and `price` is what one more unit of load would cost.
NODE = fields("load flow firm limit price length") + fields("size period parent", "i8")
# For a customer and period. Period 0 is empty, and a last one more is always a visit by the root.
# `lost` is the part of the total's rise that is not delivered.
VISIT = fields("total firm lost") + fields("route", "i8")
SUMS = fields("cost overload")  # `cost` is without the price of overload


class Plan(NamedTuple):
    stops: Array  # by route, with the depot at both ends
    nodes: Array
    visits: Array
    sums: Array
    region: Region  # shared by all copies of a plan


class Changes(NamedTuple):
    """Which nodes and customers differ from the kept plan. Entry 0 of a list is its length."""

    nodes: Array
    customers: Array
    node_listed: Array
    customer_listed: Array


def empty_plan(data: Data, region: Region) -> Plan:
    places, periods, fleet = data.least.shape[0], data.least.shape[1] - 1, region.routes.shape[1]
    routes, root = periods * fleet, periods * (fleet + 1)
    nodes, visits = table(root + 1, NODE), table(places * (periods + 2), VISIT).reshape(places, -1)
    nodes["period"] = [*np.arange(routes) // fleet + 1, *range(1, periods + 2)]
    nodes["limit"] = [*[data.capacity] * routes, *data.supply[1:], np.inf]
    scarce = (data.most.sum(axis=0) > data.supply).any()
    nodes["parent"] = routes + nodes["period"] - (np.arange(root + 1) < routes) if scarce else root
    visits["route"], visits["route"][:, -1] = NONE, root
    sums = table(1, SUMS)
    sums["cost"] = data.base
    return Plan(np.zeros((routes, places + 1), np.uint32), nodes, visits, sums, region)


def no_changes(plan: Plan) -> Changes:
    sizes = len(plan.nodes), len(plan.visits)
    return Changes(*(np.zeros(n + 1, np.int64) for n in sizes), *(np.zeros(n, np.bool_) for n in sizes))


def read(plan: Plan) -> tuple[list[Tour], Array]:
    """The tours, and the running totals of deliveries by place and period."""
    sizes, periods = plan.nodes["size"], plan.nodes["period"]
    tours: list[Tour] = [
        (int(periods[route]), plan.stops[route, 1 : sizes[route] + 1].tolist())
        for route in np.flatnonzero(sizes)
    ]
    return tours, (plan.visits["total"] - plan.visits["lost"].cumsum(axis=1))[:, :-1]


@inline
def enlist(items: Array, listed: Array, item: int) -> None:
    if not listed[item]:
        listed[item] = True
        items[0] += 1
        items[items[0]] = item


@inline
def touch(changes: Changes, node: int) -> None:
    enlist(changes.nodes, changes.node_listed, node)


@inline
def touch_customer(changes: Changes, customer: int) -> None:
    enlist(changes.customers, changes.customer_listed, customer)


@inline
def copy_node(source: Plan, into: Plan, node: int) -> None:
    into.nodes[node] = source.nodes[node]
    if node < len(source.stops):
        for position in range(source.nodes[node].size + 2):
            into.stops[node, position] = source.stops[node, position]


@inline
def copy_customer(source: Plan, into: Plan, customer: int) -> None:
    for period in range(1, source.visits.shape[1] - 1):
        into.visits[customer, period] = source.visits[customer, period]


@step
def copy_changes(source: Plan, into: Plan, changes: Changes) -> None:
    """Keep the changes or undo them, and clear their lists."""
    for index in range(1, changes.nodes[0] + 1):
        copy_node(source, into, changes.nodes[index])
        changes.node_listed[changes.nodes[index]] = False
    for index in range(1, changes.customers[0] + 1):
        copy_customer(source, into, changes.customers[index])
        changes.customer_listed[changes.customers[index]] = False
    into.sums[0] = source.sums[0]
    changes.nodes[0] = changes.customers[0] = 0


@step
def copy_plan(source: Plan, into: Plan) -> None:
    for node in range(len(source.nodes)):
        copy_node(source, into, node)
    for customer in range(1, len(source.visits)):
        copy_customer(source, into, customer)
    into.sums[0] = source.sums[0]


@inline
def drop_at(visits: Any, customer: int, period: int) -> float:
    return (
        visits[customer, period].total - visits[customer, period - 1].total - visits[customer, period].lost
    )


@inline
def may_lose(data: Data, customer: int) -> bool:
    return data.shortage[customer] < math.inf


@inline
def loss_cost(data: Data, customer: int, period: int) -> float:
    """What a unit costs more if it is lost than if it is delivered, since it also stays at the depot."""
    return data.shortage[customer] + data.depot_holding * (data.least.shape[1] - period)


@inline
def position_of(plan: Plan, route: int, customer: int) -> int:
    position = 1
    while plan.stops[route, position] != customer:
        position += 1
    return position


@step
def shift(
    data: Data, plan: Plan, changes: Changes, customer: int, old: int, new: int, amount: float
) -> None:
    """Deliver an amount in period `new` in place of `old`.

    The root's period stands for never, and minus a period for losing the amount in it.
    """
    visits, change = plan.visits, amount if abs(new) < abs(old) else -amount
    for period in range(min(abs(old), abs(new)), max(abs(old), abs(new))):
        visits[customer, period].total += change
    plan.sums[0].cost += data.weight[customer] * amount * (abs(old) - abs(new))
    for period, gain in ((old, -amount), (new, amount)):
        if period < 0:
            visits[customer, -period].lost += gain
            plan.sums[0].cost += gain * loss_cost(data, customer, -period)
        else:
            plan.nodes[visits[customer, period].route].load += gain
            touch(changes, visits[customer, period].route)
    touch_customer(changes, customer)


@step
def set_totals(data: Data, plan: Plan, changes: Changes, customer: int, totals: Array) -> None:
    """Give a customer's visits these running totals, by period. What they leave unmet may be lost.

    All their drops count as firm.
    """
    before = now = 0.0
    for period in range(1, plan.visits.shape[1] - 1):
        visit = plan.visits[customer, period]
        old, before = visit.total - before - visit.lost, visit.total
        if visit.route != NONE:
            node, drop = plan.nodes[visit.route], max(0.0, totals[period] - now)
            node.load += drop - old
            node.firm += drop - visit.firm
            visit.firm, now = drop, now + drop
            touch(changes, visit.route)
        if may_lose(data, customer):
            lost = max(0.0, data.least[customer, period] - now)
            plan.sums[0].cost += (lost - visit.lost) * loss_cost(data, customer, period)
            visit.lost, now = lost, now + lost
        plan.sums[0].cost += data.weight[customer] * (now - visit.total)
        visit.total = now
    touch_customer(changes, customer)


@inline
def _lengthen(plan: Plan, changes: Changes, route: int, length: float) -> None:
    plan.nodes[route].length += length
    plan.sums[0].cost += length
    touch(changes, route)


@step
def insert(data: Data, plan: Plan, changes: Changes, customer: int, route: int, position: int) -> None:
    """Add a stop that drops nothing yet."""
    stops, node = plan.stops[route], plan.nodes[route]
    before, after = stops[position - 1], stops[position]
    _lengthen(
        plan,
        changes,
        route,
        leg(data, before, customer) + leg(data, customer, after) - leg(data, before, after),
    )
    node.size += 1
    for moved in range(node.size + 1, position, -1):
        stops[moved] = stops[moved - 1]
    stops[position], plan.visits[customer, node.period].route = customer, route
    touch_customer(changes, customer)


@step
def remove(data: Data, plan: Plan, changes: Changes, customer: int, period: int) -> None:
    """Take out a stop that drops nothing."""
    visit = plan.visits[customer, period]
    stops, node = plan.stops[visit.route], plan.nodes[visit.route]
    position = position_of(plan, visit.route, customer)
    before, after = stops[position - 1], stops[position + 1]
    change = leg(data, before, after) - leg(data, before, customer) - leg(data, customer, after)
    _lengthen(plan, changes, visit.route, change)
    for moved in range(position, node.size + 1):
        stops[moved] = stops[moved + 1]
    node.size -= 1
    visit.route = NONE
    touch_customer(changes, customer)


@step
def rewrite(data: Data, plan: Plan, changes: Changes, route: int, path: Array, size: int) -> None:
    """Make a route visit `path[1 : size + 1]`. Customers bring their drops from their old routes."""
    node, length, here = plan.nodes[route], 0.0, 0
    for position in range(1, size + 1):
        customer = int(path[position])
        plan.stops[route, position], visit = customer, plan.visits[customer, node.period]
        length += leg(data, here, customer)
        here = customer
        if visit.route != route:
            drop = drop_at(plan.visits, customer, node.period)
            if visit.route != NONE:
                plan.nodes[visit.route].load -= drop
                plan.nodes[visit.route].firm -= visit.firm
            node.load += drop
            node.firm += visit.firm
            visit.route = route
            touch_customer(changes, customer)
    plan.stops[route, size + 1], node.size = 0, size
    _lengthen(plan, changes, route, length + leg(data, here, 0) - node.length)
