"""Routes as rings of linked nodes, with a roll back that costs only what was changed.

Nodes 0 to n-1 are the customers. Node n + r is the anchor of route r: it stands at the route's
depot, and is both the start and the end. A problem adds its own fields to nodes and routes.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import Fields, fields, inline, kernel, step, table
from irpkit.heuristics.arcs import Roads, arc

NOWHERE = -1  # the route of a customer that waits to be inserted

NODE = [
    *fields("next prev", "u4"),  # its successor and predecessor
    ("place", "u4"),  # row of the distance matrix
    ("route", "i4"),  # the route that it is on, or NOWHERE
    *fields("x y"),  # coordinates
    ("edge", "f8"),  # distance to the next node
    *fields("demand service"),  # the load that it adds, and the time spent there
    ("z", "f8"),  # the third coordinate of a point on the globe
    ("changed", "?"),  # whether it is listed in `Routes.changed`
]
ROUTE = [
    *fields("length load service"),  # the sums of its nodes' edges, demands and service times
    ("size", "i4"),  # the number of its customers
    ("touched", "?"),  # whether it is listed in `Routes.touched`
]
COUNTS = [
    *fields("customers changed touched removed", "i8"),  # n, and the entries in the lists of these names
    *fields("queued looks", "i8"),  # customers that the local search has queued, and has examined
]


class Routes(NamedTuple):
    """The plan being changed, and the plan as it was at the last `commit`."""

    roads: Roads  # the lengths of arcs
    nodes: Any  # a NODE record for each customer and anchor
    routes: Any  # a ROUTE record for each vehicle
    saved_nodes: Any  # `nodes` at the last commit
    saved_routes: Any  # `routes` at the last commit
    changed: Array  # nodes that differ from the saved plan
    touched: Array  # routes that differ from the saved plan
    removed: Array  # customers that wait to be inserted
    counts: Any  # one COUNTS record


def new_nodes(customers: Array, depots: Array, layout: Fields) -> Any:
    """`customers` and `depots` (one a route) are places."""
    nodes = table(len(customers) + len(depots), NODE + layout)
    nodes["place"] = np.concatenate([customers, depots])
    return nodes


def empty_routes(roads: Roads, nodes: Any, count: int, layout: Fields) -> Routes:
    """A plan in which the first `count` nodes, the customers, all wait."""
    size, routes = len(nodes), table(len(nodes) - count, ROUTE + layout)
    nodes["next"] = nodes["prev"] = np.arange(size)
    nodes["route"], nodes["edge"] = np.concatenate([np.full(count, NOWHERE), np.arange(len(routes))]), 0
    counts = table(1, COUNTS)
    counts["customers"] = counts["removed"] = count
    changed, touched = np.zeros(size, np.int64), np.zeros(len(routes), np.int64)
    saved = nodes.copy(), routes.copy()
    return Routes(roads, nodes, routes, *saved, changed, touched, np.arange(count), counts)


def visits(successors: Array, customers: int) -> list[list[int]]:
    """The customers of each route in order, counted from 1, from a copy of the `next` field."""
    following = successors.tolist()
    routes: list[list[int]] = []
    for node in following[customers:]:
        routes.append([])
        while node < customers:
            routes[-1].append(node + 1)
            node = following[node]
    return routes


def flattened(paths: Sequence[Sequence[int]]) -> tuple[Array, Array]:
    """Paths as `visits` gives them, for a kernel: all their customers, counted from 0, and their sizes."""
    stops = np.array([customer for path in paths for customer in path], np.int64) - 1
    return stops, np.array([len(path) for path in paths], np.int64)


@kernel
def list_visits(successors: Array, stops: Array, sizes: Array) -> None:
    """Write `flattened(visits(successors))` to `stops` and `sizes`, which must hold zeros."""
    count = 0
    for route in range(len(sizes)):
        node = successors[len(stops) + route]
        while node < len(stops):
            stops[count], node = node, successors[node]
            count, sizes[route] = count + 1, sizes[route] + 1


@inline
def _note(plan: Routes, node: int) -> None:
    """Record that a node differs from the saved plan."""
    if not plan.nodes[node].changed:
        plan.nodes[node].changed = True
        plan.changed[plan.counts[0].changed] = node
        plan.counts[0].changed += 1


@inline
def touch(plan: Routes, route: int) -> None:
    """Record that a route differs from the saved plan."""
    if not plan.routes[route].touched:
        plan.routes[route].touched = True
        plan.touched[plan.counts[0].touched] = route
        plan.counts[0].touched += 1


@inline
def link(plan: Routes, first: int, second: int) -> float:
    """Make `second` follow `first`, and return the distance between them."""
    _note(plan, first)
    _note(plan, second)
    a, b = plan.nodes[first], plan.nodes[second]
    a.next, b.prev, a.edge = second, first, arc(plan.roads, a, b)
    return a.edge


@inline
def remove(plan: Routes, customer: int) -> None:
    """Take a customer off its route and add it to those that wait."""
    node = plan.nodes[customer]
    route = plan.routes[node.route]
    touch(plan, node.route)
    _note(plan, customer)
    route.length -= plan.nodes[node.prev].edge + node.edge
    route.length += link(plan, node.prev, node.next)
    route.load -= node.demand
    route.service -= node.service
    route.size -= 1
    node.route = NOWHERE
    plan.removed[plan.counts[0].removed] = customer
    plan.counts[0].removed += 1


@inline
def insert(plan: Routes, customer: int, after: int) -> None:
    """Put a customer on the route of the node `after`, just behind that node."""
    node, before = plan.nodes[customer], plan.nodes[after]
    route = plan.routes[before.route]
    touch(plan, before.route)
    route.length += link(plan, customer, before.next) - before.edge
    route.length += link(plan, after, customer)
    route.load += node.demand
    route.service += node.service
    route.size += 1
    node.route = before.route


@step
def read_route(plan: Routes, route: int, into: Array) -> int:
    """Copy a route's customers into an array, and return how many they are."""
    node = plan.nodes[plan.counts[0].customers + route].next
    for position in range(plan.routes[route].size):
        into[position] = node
        node = plan.nodes[node].next
    return plan.routes[route].size


@step
def write_route(plan: Routes, route: int, customers: Array, count: int) -> None:
    """Replace a route. The customers that it loses must be written to another."""
    touch(plan, route)
    anchor = plan.counts[0].customers + route
    last, length, load, service = anchor, 0.0, 0.0, 0.0
    for position in range(count):
        customer = customers[position]
        length += link(plan, last, customer)
        node = plan.nodes[customer]
        node.route = route
        load += node.demand
        service += node.service
        last = customer
    totals = plan.routes[route]
    totals.length = length + link(plan, last, anchor)
    totals.load, totals.service, totals.size = load, service, count


@inline
def _copy(plan: Routes, nodes: Any, routes: Any, into_nodes: Any, into_routes: Any) -> None:
    """Copy the changed nodes and routes from one version of the plan to the other, and clear the lists."""
    counts = plan.counts[0]
    for index in range(counts.changed):
        node = plan.changed[index]
        nodes[node].changed = False
        into_nodes[node] = nodes[node]
    for index in range(counts.touched):
        route = plan.touched[index]
        routes[route].touched = False
        into_routes[route] = routes[route]
    counts.changed = counts.touched = counts.removed = 0


@step
def commit(plan: Routes) -> None:
    """Accept the changes: the current plan becomes the saved one."""
    _copy(plan, plan.nodes, plan.routes, plan.saved_nodes, plan.saved_routes)


@step
def undo(plan: Routes) -> None:
    """Go back to the last commit. Fields that follow from the order, such as times, may be old."""
    _copy(plan, plan.saved_nodes, plan.saved_routes, plan.nodes, plan.routes)


@step
def keep(plan: Routes, successors: Array) -> None:
    """Write each node's successor to `successors`, which is the form that `visits` reads."""
    for node in range(len(successors)):
        successors[node] = plan.nodes[node].next


def leave_waiting(plan: Routes) -> None:
    """Let iteration 0 insert just the customers that are on no route yet."""
    waiting = plan.removed[plan.nodes["route"][plan.removed] == NOWHERE]
    plan.removed[: len(waiting)], plan.counts["removed"] = waiting, len(waiting)


def preset(plan: Routes, paths: Sequence[Sequence[int]]) -> None:
    """Give the first routes of an empty plan these customers, counted from 1."""
    _write_routes(plan, *flattened(paths))
    leave_waiting(plan)


@kernel
def _write_routes(plan: Routes, stops: Array, sizes: Array) -> None:
    """Replace the first routes by these `flattened` paths."""
    start = 0
    for route in range(len(sizes)):
        write_route(plan, route, stops[start:], sizes[route])
        start += sizes[route]
