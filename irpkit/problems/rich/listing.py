"""Listing routes: for one type of vehicle, the cheapest route through each set of customers.

A rule may pay a bonus, or be mended by a further customer, and may look at any detail of a route. So every
route within the built-in limits is shown to the rules, depth first. Without rules it is dynamic
programming, breadth first, in which only the undominated prefixes through a set of customers go on.
"""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel, signed, table
from irpkit.core.model import NEVER
from irpkit.heuristics.routes import NOWHERE, Routes
from irpkit.problems.rich.arrays import RULES, Model
from irpkit.problems.rich.judging import ask_rules
from irpkit.problems.rich.positions import ALONE
from irpkit.problems.rich.prefixes import PREFIX, Driver, dominates, extend, finish

MOST_CUSTOMERS = 62  # whose bits fit in one integer
MOST_PREFIXES = 1_500_000
SLOTS = 1_000_003  # of the hash tables, a prime
DONE, MORE, FULL = range(3)  # what the kernel reports: finished, to be called again, or out of room

ROUTE = [
    *fields("served reloads", "i8"),  # as a prefix's
    ("cost", "f8"),  # with its rules
    ("twin", "i8"),  # the previous route in its slot of the hash table
]
COUNTS = fields(
    "prefixes routes current", "i8"
)  # the entries in use, and the prefix that is being extended


class Listing(NamedTuple):
    """Entry 0 of the prefixes is the empty one. Entry 0 of the routes stands for none."""

    prefixes: Any  # depth first, entry k is the current one of k customers
    prefix_slots: Array  # the hash table: by slot, the last prefix that fell into it
    routes: Any
    route_slots: Array
    paths: Array  # for each route its customers, from 1, padded with at least one 0
    order: Array  # in which the customers are tried
    counts: Any  # one COUNTS record


def new_listing(driver: Driver, customers: int, most_routes: int) -> Listing:
    prefixes = table(min(MOST_PREFIXES, 1000 << customers), PREFIX)
    prefixes["last"][0] = driver.anchor
    prefixes["head_latest"][0] = NEVER
    counts = table(1, COUNTS)
    counts["prefixes"] = counts["routes"] = 1
    room = 1 + min(most_routes, 2**customers)
    return Listing(
        prefixes=prefixes,
        prefix_slots=np.zeros(SLOTS, np.int32),
        routes=table(room, ROUTE),
        route_slots=np.zeros(SLOTS, np.int32),
        paths=np.zeros((room, customers + 1), np.int16),
        order=np.random.default_rng(0).permutation(customers),  # so that `share_done` has a fair sample
        counts=counts,
    )


def share_done(model: Model, driver: Driver, work: Listing) -> float:
    """How far the listing under rules has come, if all ways to go on from a prefix take the same work."""
    share = 0.0
    weight = 1.0
    for prefix in work.prefixes[: work.counts["current"][0] + 1]:
        is_new = (prefix["served"] >> work.order & 1) == 0
        may_reload = 0 < prefix["trips"] < model.vehicles["max_trips"][driver.kind]
        ways = np.tile(is_new, 1 + may_reload)
        weight /= max(1, ways.sum())
        share += weight * max(0, ways[: prefix["tried"]].sum() - 1)
    return share + weight


@kernel
def list_routes(plan: Routes, model: Model, driver: Driver, work: Listing, steps: int) -> int:
    """Try so many times to extend a prefix. The plan only lends its nodes, and is of no use afterwards."""
    counts = work.counts[0]
    has_rules = len(model.kinds) > RULES
    for _ in range(steps):
        old = work.prefixes[counts.current]
        customer, reloads = _next_way(model, driver, work, old)
        if customer == NOWHERE:
            counts.current += -1 if has_rules else 1
            if counts.current < 0 or (counts.current == counts.prefixes and not has_rules):
                return DONE
            continue
        index = counts.current + 1 if has_rules else counts.prefixes
        if index == len(work.prefixes) or counts.routes == len(work.routes):
            return FULL
        new = work.prefixes[index]
        if not extend(plan, model, driver, old, new, customer, reloads):
            continue
        new.parent = counts.current
        cost, is_feasible = finish(plan, model, driver, new)
        if has_rules:
            counts.current = index
            _link(plan, driver, old, new)
        if has_rules and is_feasible:
            route = driver.anchor - plan.counts[0].customers
            added, _, broken = ask_rules(plan, model, route, driver.kind, NOWHERE, NOWHERE, ALONE)
            if model.terms[0].failed:
                return MORE
            cost += added
            is_feasible = broken == 0
        if is_feasible:
            _keep_route(work, new, cost)
        if not has_rules:
            _keep_prefix(model, driver, work, index)
    return MORE


@inline
def _next_way(model: Model, driver: Driver, work: Listing, prefix: Any) -> tuple[int, bool]:
    """The next customer to try after a prefix, or NOWHERE, and whether the vehicle loads before it."""
    count = len(work.order)
    may_reload = 0 < prefix.trips < model.vehicles[driver.kind].max_trips
    if prefix.size < count and not prefix.dominated:
        ways = 2 * count if may_reload else count  # each customer directly, and then each after loading
        for way in range(prefix.tried, ways):
            customer = work.order[way if way < count else way - count]
            if not prefix.served >> customer & 1:
                prefix.tried = way + 1
                return signed(customer), way >= count or prefix.size == 0
    return signed(NOWHERE), False


@inline
def _link(plan: Routes, driver: Driver, old: Any, new: Any) -> None:
    """Make the plan's route, which begins with the old prefix, the new one, as far as `ask_rules` looks."""
    plan.nodes[old.last].next = new.last
    plan.nodes[new.last].next = driver.anchor
    plan.nodes[new.last].trip = int(new.trips)
    plan.routes[driver.anchor - plan.counts[0].customers].size = new.size


@inline
def _keep_route(work: Listing, prefix: Any, cost: float) -> None:
    """Keep a prefix as a whole route, if it is the cheapest through its customers."""
    slot = prefix.served % SLOTS
    index = signed(work.route_slots[slot])
    while index and work.routes[index].served != prefix.served:
        index = work.routes[index].twin
    if index == 0:
        index = work.counts[0].routes
        work.counts[0].routes += 1
        work.routes[index].served = prefix.served
        work.routes[index].twin = work.route_slots[slot]
        work.route_slots[slot] = index
    elif work.routes[index].cost <= cost:
        return
    work.routes[index].cost = cost
    work.routes[index].reloads = prefix.reloads
    while prefix.size:
        work.paths[index, prefix.size - 1] = prefix.last + 1
        prefix = work.prefixes[prefix.parent]


@inline
def _keep_prefix(model: Model, driver: Driver, work: Listing, index: int) -> None:
    """Keep the newest prefix unless another dominates it. None of its size has been extended yet."""
    new = work.prefixes[index]
    slot = (new.served % SLOTS * MOST_CUSTOMERS + new.last) % SLOTS
    vacant = 0
    twin = signed(work.prefix_slots[slot])
    while twin:
        old = work.prefixes[twin]
        if old.served == new.served and old.last == new.last:
            if not old.dominated and dominates(model, driver, old, new):
                return
            if old.dominated or dominates(model, driver, new, old):
                old.dominated = True
                vacant = twin
        twin = signed(old.twin)
    if vacant:
        new.twin = work.prefixes[vacant].twin
        work.prefixes[vacant] = new
    else:
        new.twin = work.prefix_slots[slot]
        work.prefix_slots[slot] = index
        work.counts[0].prefixes += 1
