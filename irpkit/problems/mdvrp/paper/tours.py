"""Routes as rows of places, and section 3.1.3's first plan. A link is one node in both."""

import math
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel, step, table
from irpkit.core.model import NEVER, SLACK
from irpkit.heuristics.chance import below
from irpkit.heuristics.violations import overload, serve
from irpkit.problems.mdvrp.arrays import Rules, homes_of

SITE = [
    *fields("demand service ready due"),  # as in the instance, with times in distance driven
    ("load_through", "f8"),  # its route's load up to and including it
    *fields("route position", "i4"),  # its row and column in `Tours.stops`
    ("link", "i4"),  # the framing link that it is part of, or -1
]
TOUR = fields("length load warp") + fields("size", "i8")  # a route's totals, and its number of customers


class Tours(NamedTuple):
    distance: Array  # the full matrix
    sites: Any  # a SITE record for each place
    tours: Any  # a TOUR record for each route
    stops: Array  # a row for each route: its depot, its customers, its depot again
    fleets: Array  # depot d owns the routes from fleets[d] up to fleets[d + 1]
    scratch: Array  # two rows like those of `stops`, for routes that are being tried
    capacity: float  # of a vehicle
    windows: bool  # whether any place has times besides the horizon
    max_duration: float  # see `arrays.duration_limit`


def empty_tours(distance: Array, timed: Array, demands: list[float], rules: Rules) -> Tours:
    sites, homes = table(len(distance), SITE), homes_of(rules)
    sites[["service", "ready", "due"]], sites["demand"][-len(demands) :] = timed, demands
    stops = np.zeros((len(homes), len(demands) + 2), np.int32)
    stops[:, 0] = stops[:, 1] = homes
    tours, scratch = table(len(stops), TOUR), np.zeros((2, stops.shape[1]), np.int32)
    limits = rules.capacity, rules.windows, rules.max_duration
    return Tours(distance, sites, tours, stops, rules.fleets, scratch, *limits)


@inline
def splice(
    t: Tours, row: int, route: int, cut: Any, after: int, source: Array, start: int, end: int
) -> int:
    """Write to a scratch row the route less positions cut[0] to cut[1], with a string added.

    The string runs from source[start] to source[end], in either direction, and follows the route's
    position `after`. With start < 0 there is none. Returns the number of stops written.
    """
    count, way = 0, 1 if end >= start else -1
    for position in range(t.tours[route].size + 2):
        if not cut[0] <= position <= cut[1]:
            t.scratch[row, count] = t.stops[route, position]
            count += 1
        if position == after and start >= 0:
            for offset in range(abs(end - start) + 1):
                t.scratch[row, count] = source[start + way * offset]
                count += 1
    return count


@inline
def drive(t: Tours, row: int, count: int) -> tuple[float, float, float]:
    """Length, load and time warp of a scratch row."""
    length, load, warp, time = 0.0, 0.0, 0.0, t.sites[t.scratch[row, 0]].ready
    for position in range(1, count):
        site = t.sites[t.scratch[row, position]]
        arc = t.distance[t.scratch[row, position - 1], t.scratch[row, position]]
        length, load = length + arc, load + site.demand
        if t.windows:
            time, late = serve(site, time + arc)
            warp += late
        else:
            time += site.service
    if t.max_duration < NEVER:
        warp += max(0.0, _duration(t, row, count, time) - t.max_duration)
    return length, load, warp if t.windows else max(0.0, length + time - t.sites[0].due)


@step
def _duration(t: Tours, row: int, count: int, end: float) -> float:
    """The duration of a scratch row that ends at `end` and leaves as late as it can."""
    busy, start = 0.0, NEVER
    for position in range(1, count):
        site = t.sites[t.scratch[row, position]]
        busy += t.distance[t.scratch[row, position - 1], t.scratch[row, position]]
        start, busy = min(start, site.due - busy), busy + site.service
    return max(busy, end - start)


@step
def install(t: Tours, row: int, count: int, route: int) -> None:
    """Make a scratch row the route."""
    tour, load = t.tours[route], 0.0
    tour.length, tour.load, tour.warp = drive(t, row, count)
    tour.size = count - 2
    for position in range(1, count):
        place = t.stops[route, position] = t.scratch[row, position]
        if position < count - 1:
            site = t.sites[place]
            load += site.demand
            site.route, site.position, site.load_through = route, position, load


@inline
def glued(t: Tours, route: int, position: int) -> bool:
    """Whether the arc that leaves this position lies inside a link."""
    link = t.sites[t.stops[route, position]].link
    return link >= 0 and link == t.sites[t.stops[route, position + 1]].link


@inline
def detour(t: Tours, before: int, first: int, last: int, after: int) -> float:
    """The length added by a string from `first` to `last` between two places, without its own arcs."""
    return t.distance[before, first] + t.distance[last, after] - t.distance[before, after]


@step
def _insert(t: Tours, route: int, after: int, places: Array, node: Any, force: bool) -> float:
    """Insert a node if the route stays feasible, or if forced. Returns the violation."""
    count = splice(t, 0, route, (0, -1), after, places, node[0], node[1])
    _, load, warp = drive(t, 0, count)
    violation = overload(t.capacity, load) + warp
    if force or violation <= SLACK:
        install(t, 0, count, route)
    return violation


@step
def _cheapest_place(t: Tours, route: int, places: Array, node: Any, timed: bool) -> tuple[float, int]:
    """A node's least detour in a route, and after which position. If `timed`, violations cost big-M."""
    least, where = math.inf, 0
    for after in range(t.tours[route].size + 1):
        ends = t.stops[route, after], t.stops[route, after + 1]
        cost = detour(t, ends[0], places[node[0]], places[node[1]], ends[1])
        if cost < least and not glued(t, route, after):
            if timed:
                count = splice(t, 0, route, (0, -1), after, places, node[0], node[1])
                _, load, warp = drive(t, 0, count)
                cost += 1e6 * (overload(t.capacity, load) + warp - t.tours[route].warp)
            if cost < least:
                least, where = cost, after
    return least, where


@kernel
def fill_route(t: Tours, rng: Array, route: int, places: Array, nodes: Array, near: int) -> int:
    """Fill a route as in steps 5-7 of section 3.1.3, and return how many nodes are left.

    It starts with two of the depot's `near` nearest nodes, and then takes the cheapest node until one does
    not fit. `nodes` are (first, last) indices of `places`, nearest first.
    """
    left = len(nodes)
    while left > 0:
        seeding = len(nodes) - left < 2
        drawn = below(rng, min(near, left))
        candidates = range(drawn, drawn + 1) if seeding else range(left)
        least = math.inf
        chosen = 0
        where = 0
        for index in candidates:
            node = nodes[index, 0], nodes[index, 1]
            cost, after = _cheapest_place(t, route, places, node, t.windows)
            if cost < least:
                least = cost
                chosen = index
                where = after
        if _insert(t, route, where, places, (nodes[chosen, 0], nodes[chosen, 1]), False) > SLACK:
            break
        left -= 1
        for index in range(chosen, left):
            nodes[index, 0] = nodes[index + 1, 0]
            nodes[index, 1] = nodes[index + 1, 1]
    return left


@kernel
def squeeze_in(t: Tours, places: Array, nodes: Array) -> None:
    """Put the nodes for which their depots had no vehicle left where they violate least."""
    for index in range(len(nodes)):
        node, least, chosen, where = (nodes[index, 0], nodes[index, 1]), math.inf, 0, 0
        for route in range(len(t.tours)):
            cost, after = _cheapest_place(t, route, places, node, True)
            if cost < least:
                least, chosen, where = cost, route, after
        _insert(t, chosen, where, places, node, True)


@kernel
def set_route(t: Tours, route: int, customers: Array) -> None:
    """Give a route these places as its customers."""
    t.scratch[0, 0] = t.scratch[0, len(customers) + 1] = t.stops[route, 0]
    for index in range(len(customers)):
        t.scratch[0, index + 1] = customers[index]
    install(t, 0, len(customers) + 2, route)
