"""The instance as linked routes and their rules, and a plan read back from those."""

import math
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.jit import fields, table
from irpkit.core.model import NEVER
from irpkit.heuristics.arcs import roads_of
from irpkit.heuristics.routes import Routes, empty_routes, new_nodes, visits
from irpkit.heuristics.violations import TIMES
from irpkit.problems.mdvrp.model import Instance, Route, Solution

NODE = [
    ("queued", "?"),  # whether it waits in the local search's queue
    ("position", "i4"),  # in its route, where the depot has 0
    *fields("through busy"),  # the load, and the time spent driving and serving, up to leaving it
    ("rest", "f8"),  # the time spent driving and serving from reaching it on
    *TIMES,
    ("start", "f8"),  # the latest departure from the depot that is in time up to here
    ("floor", "f8"),  # the earliest return that the windows from here on allow
]
ROUTE = [
    ("summed", "?"),  # whether its nodes' running sums are up to date
    ("warp", "f8"),  # its time warp
    ("detour", "f8"),  # the least detour in it for the customer that the local search is examining
    *fields("detour_for detour_after", "i8"),  # `counts.looks` when that was found, and after which node
]

LANES = 24  # the most neighbours of a customer that the local search tries
WIDTH = 8  # lanes in the widest vector; a power of two
PADDED_LANES = WIDTH * math.ceil(LANES / WIDTH)  # since `screening` works on whole vectors
INDEXES = f"({PADDED_LANES},)u4"
FIGURES = f"({PADDED_LANES},)f8"
# A row for each figure of those neighbours; see `screening`. A name that ends in "before" or "after" is
# about the neighbour's predecessor or successor.
NEIGHBOURHOOD = [
    *fields("x y x_before y_before x_after y_after", FIGURES),  # coordinates
    *fields("edge edge_before demand through", FIGURES),  # the nodes' fields of these names
    *fields("ready due service leave leave_before latest latest_after", FIGURES),  # likewise
    *fields("warp_to warp_to_before", FIGURES),  # the warp from the depot up to the node
    *fields("warp_from warp_from_after", FIGURES),  # and from the node on
    *fields("load warp", FIGURES),  # of the neighbour's route
    *fields("span back", FIGURES),  # the arc from the customer to the neighbour, and its reverse
    *fields("into_customer from_customer", FIGURES),  # the customer's arcs in the neighbour's place
    *fields("into_neighbour from_neighbour", FIGURES),  # the neighbour's arcs in the customer's place
    ("to_own_tail", FIGURES),  # the arc from the neighbour's predecessor to the customer's successor
    ("from_own_head", FIGURES),  # the arc from the customer's predecessor to the neighbour's successor
    ("far", FIGURES),  # the new arc at the far end of a string that moves
    ("bound", FIGURES),  # the least change in cost that a move with this neighbour can make
    *fields("node before after route", INDEXES),  # the three nodes, and their route
]


class Rules(NamedTuple):
    fleets: Array  # depot d owns the routes from fleets[d] up to fleets[d + 1]
    capacity: float  # of a vehicle
    horizon: float  # the latest return to every depot, unless there are windows
    max_duration: float  # see `duration_limit`
    windows: bool  # whether any place has times besides the horizon
    reversible: bool  # whether a route is as good backwards
    penalties: Any  # one record: those in force on a unit of excess `load` and of `warp`
    lanes: Any  # one NEIGHBOURHOOD record, as scratch


def duration_limit(instance: Instance) -> float:
    """The limit on a route's duration, in distance driven, or NEVER.

    Where no vehicle can ever have to wait, all may leave at once, and `times` closes the depots earlier.
    """
    waits = max(c.ready for c in instance.customers) > min(d.ready for d in instance.depots)
    return instance.max_duration * (instance.speed or 1.0) if waits and instance.max_duration else NEVER


def times(instance: Instance) -> Array:
    """Each place's service and window, measured in distance driven, so that an arc takes its length."""
    span = np.inf if duration_limit(instance) < NEVER else instance.max_duration or np.inf
    rows = [(0.0, d.ready, min(instance.closing(d), d.ready + span)) for d in instance.depots]
    rows += [(c.service, c.ready, np.inf if c.due is None else c.due) for c in instance.customers]
    scaled = np.minimum(NEVER, np.array(rows) * (instance.speed or 1.0))
    return scaled.view(fields("service ready due"))[:, 0]


def usable_fleets(instance: Instance) -> list[int]:
    count = len(instance.customers)
    return [min(d.vehicles, count) if d.ready <= instance.closing(d) else 0 for d in instance.depots]


def rules_of(instance: Instance, timed: Array, from_depots: Array, symmetric: bool) -> Rules:
    """`timed` are the `times`, and `from_depots` has each depot's distances to the customers."""
    customers, horizon = instance.customers, float(timed["due"][0])
    windows = any(c.due is not None for c in customers) or bool(timed["ready"].any())
    windows |= bool((timed["due"][: len(from_depots)] != horizon).any())
    reach, demand = from_depots.min(axis=0).mean(), np.mean([c.demand for c in customers])
    penalties = table(1, fields("load warp"))
    penalties[0] = 4 * (reach or 1.0) / (demand or 1.0), 10.0
    fleets, limit = np.cumsum([0, *usable_fleets(instance)]), duration_limit(instance)
    reversible = symmetric and not windows
    lanes = table(1, NEIGHBOURHOOD)
    return Rules(fleets, instance.capacity, horizon, limit, windows, reversible, penalties, lanes)


def homes_of(rules: Rules) -> Array:
    """Each route's depot, counted from 0."""
    return np.repeat(np.arange(len(rules.fleets) - 1), np.diff(rules.fleets))


def empty_plan(instance: Instance, distances: Distances) -> tuple[Routes, Rules]:
    count, depots, timed = len(instance.customers), np.arange(len(instance.depots)), times(instance)
    places, roads = len(depots) + np.arange(count), roads_of(distances)
    rules = rules_of(instance, timed, distances.block(depots, places), roads.symmetric)
    nodes = new_nodes(places, homes_of(rules), NODE)
    nodes["x"], nodes["y"], nodes["z"] = distances.points()[nodes["place"]].T
    nodes["demand"][:count] = [customer.demand for customer in instance.customers]
    for name in ("service", "ready", "due"):
        nodes[name] = timed[name][nodes["place"]]
    anchors = nodes[count:]
    anchors["leave"], anchors["latest"], anchors["start"] = anchors["ready"], anchors["due"], NEVER
    return empty_routes(roads, nodes, count, ROUTE), rules


def decode(successors: Array, rules: Rules) -> Solution:
    homes = (homes_of(rules) + 1).tolist()
    routes = zip(homes, visits(successors, len(successors) - len(homes)), strict=True)
    return Solution(routes=tuple(Route(depot=d, customers=tuple(c)) for d, c in routes if c))
