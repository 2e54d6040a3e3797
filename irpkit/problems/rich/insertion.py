"""Recreate: each waiting customer goes to its cheapest position beside a near neighbour or a depot.

The built-in costs of a position take constant time, so the user's rules are asked only about a position
that could still be the best.
"""

import math
from typing import Any

from irpkit.core.jit import inline, signed, step
from irpkit.heuristics.arcs import arc
from irpkit.heuristics.chance import below, uniform
from irpkit.heuristics.insertion import MOST_ENDS, Search, free_vehicle, is_considered, route_cost
from irpkit.heuristics.regret import Offers, choose_next, route_offer
from irpkit.heuristics.routes import NOWHERE, Routes, insert
from irpkit.heuristics.selection import Wheel, spin_insertion
from irpkit.heuristics.violations import overload
from irpkit.problems.rich.arrays import BACKHAUL, BANNED, OVERLOAD, RULES, Model
from irpkit.problems.rich.judging import ask_rules, judge
from irpkit.problems.rich.positions import ALONE, EARLIER, LATER, passes_depot, price_with
from irpkit.problems.rich.pricing import Totals, is_closed, measure, price

NEIGHBOURS, TOUCHED, ENDS, UNUSED, EVERYWHERE = range(PHASES := 5)  # where positions are sought, in turn
MOST_ASKED = 60  # calls of the rules for one customer, once it has a position
MOST_SCANNED = 2000  # customers, up to which a first plan tries every position before it breaks a rule


class RichOffers(Offers):
    """Offers whose `looks` are LOOK records, and which `_route_offer` makes."""


@step
def recreate(
    plan: Routes,
    model: Model,
    work: Search,
    wheel: Wheel,
    offers: RichOffers,
    looks: Any,
    limit: float,
    first: bool,
) -> float:
    """Insert the waiting customers, and return the change in cost since the last commit.

    It is infinite if the insertions were given up, because the change would exceed `limit`.
    """
    state = work.state[0]
    counts = plan.counts[0]
    gambles = not first and uniform(work.rng) < state.gamble
    chooses = not first and spin_insertion(wheel, work.rng)
    new_vehicle = False
    raised = 1.0 + model.terms[0].lure
    hope = 0.0  # what the insertions to come may gain
    for index in range(counts.removed):
        hope += raised * plan.nodes[plan.removed[index]].prize + state.bonus
    for index in range(counts.touched):
        route = plan.routes[plan.touched[index]]
        hope += route.rule_penalty + route.banned * model.kinds[BANNED].weight
    change = cost_change(plan, model)
    for index in range(counts.removed):
        if chooses:
            choose_next(plan, model, work, wheel, offers, index, new_vehicle)
            new_vehicle = False
        customer = plan.removed[index]
        node = plan.nodes[customer]
        at_random = gambles and below(work.rng, counts.removed) == 0
        find_position(plan, model, work, looks, customer, at_random, first)
        hope -= raised * node.prize + state.bonus
        if state.found_after == NOWHERE:
            if node.optional:
                continue
            return math.inf
        if change + state.found_cost - raised * node.prize - hope > limit and not gambles:
            return math.inf
        own = plan.nodes[state.found_after].route
        route = plan.routes[own]
        new_vehicle = route.size == 0 or route.kind != state.found_kind
        change -= route_cost(model, route)
        place(plan, model, customer, state.found_after, state.found_joins)
        route.kind = state.found_kind
        measure(plan, model, own)
        route.rule_cost = state.found_rule_cost
        route.rule_penalty = state.found_rule_penalty
        route.rule_broken = state.found_broken
        if math.isnan(route.rule_cost):
            judge(plan, model, own)
        change += route_cost(model, route)
    return change


@step
def cost_change(plan: Routes, model: Model) -> float:
    """The penalised cost of the plan, less that of the last committed one."""
    change = 0.0
    for index in range(plan.counts[0].touched):
        route = plan.touched[index]
        change += softened_cost(model, plan.routes[route]) - route_cost(model, plan.saved_routes[route])
    return change


@inline
def softened_cost(model: Model, route: Any) -> float:
    """A route's penalised cost, with its rules' penalties as the local search has lowered them."""
    return route_cost(model, route) - (1.0 - model.terms[0].rule_softness) * route.rule_penalty


@inline
def place(plan: Routes, model: Model, customer: int, after: int, joins: int) -> None:
    """Insert a customer, and give it the label of its trip."""
    insert(plan, customer, after)
    node = plan.nodes[customer]
    if model.terms[0].reloads and joins == ALONE:
        node.trip = new_label(model)
    elif model.terms[0].reloads:
        node.trip = plan.nodes[node.prev if joins == EARLIER else node.next].trip


@inline
def new_label(model: Model) -> int:
    """A label that no trip has."""
    model.terms[0].labels += 1
    return model.terms[0].labels


@inline
def find_position(
    plan: Routes, model: Model, work: Search, looks: Any, customer: int, at_random: bool, first: bool
) -> None:
    """Leave the best position in the state's fields `found_...`. An optional customer may find none."""
    state = work.state[0]
    nodes = plan.nodes
    node = nodes[customer]
    customers = plan.counts[0].customers
    state.look += 1
    state.asked = 0
    state.found_after = NOWHERE
    state.found_cost = math.inf
    if node.optional and not at_random:
        state.found_cost = node.prize * state.appetite * (1.0 + model.terms[0].lure)
    state.found_bare = state.found_cost
    positions = work.scratch[1]
    radius = 0.0
    for phase in range(PHASES):
        start, end = _candidates(plan, model, work, customer, phase, radius, first)
        for index in range(start, end):
            kind = NOWHERE
            if phase == NEIGHBOURS:
                radius = work.spans[customer, index]
                if index >= state.neighbours and state.found_bare < state.least_rate * radius:
                    break
                beside = signed(work.neighbours[customer, index])
            elif phase == UNUSED:
                kind = index
                beside = _unused_vehicle(plan, model, work, customer, kind, at_random)
            elif phase == TOUCHED:
                beside = customers + plan.touched[index]
            else:
                beside = index
            if beside == NOWHERE or nodes[beside].route == NOWHERE:
                continue
            own = signed(nodes[beside].route)
            route = plan.routes[own]
            look = looks[own]
            if phase == UNUSED:
                look.look = state.look
                look.kind = kind
                look.base = 0.0
                look.rules = math.nan
            elif route.size == 0:
                continue
            elif look.look != state.look:
                look.look = state.look
                look.kind, look.base = _assignment(model, state, route, node, customer)
                look.rules = math.nan
            if look.base + (look.rules if look.rules > 0 else 0.0) < state.found_cost or at_random:
                for number in range(_positions_beside(plan, model, customer, beside, positions)):
                    _try(plan, model, work, look, customer, own, positions[number], at_random)


@route_offer.of(RichOffers)
def _route_offer(
    offers: RichOffers, plan: Routes, model: Model, work: Search, customer: int, index: int, cutoff: float
) -> float:
    """Try every position on the route. If it is empty, try each type that its depot has free.

    An optional customer's prize is deducted. It can stay out, so no offer for it is above 0.
    """
    state = work.state[0]
    node = plan.nodes[customer]
    route = plan.routes[index]
    look = offers.looks[index]
    prize = 0.0
    offer = math.inf
    if node.optional:
        prize = node.prize * state.appetite * (1.0 + model.terms[0].lure)
        offer = 0.0
    state.asked = 0
    state.found_after = NOWHERE
    state.found_cost = min(offer, cutoff) + prize
    kinds_to_try = 1 if route.size else len(model.vehicles)
    for kind in range(kinds_to_try):
        if route.size:
            look.kind, look.base = _assignment(model, state, route, node, customer)
        else:
            vehicle = model.vehicles[kind]
            is_here = model.fleets[vehicle.depot] <= index < model.fleets[vehicle.depot + 1]
            look.kind = kind
            look.base = 0.0 if is_here and vehicle.used < vehicle.count else math.inf
        if look.base - state.bonus - route.rule_penalty >= state.found_cost:
            continue
        look.rules = math.nan
        after = plan.counts[0].customers + index
        for _ in range(route.size + 1):
            _try(plan, model, work, look, customer, index, after, False)
            after = signed(plan.nodes[after].next)
    return offer if state.found_after == NOWHERE else state.found_cost - prize


@inline
def _candidates(
    plan: Routes, model: Model, work: Search, customer: int, phase: int, radius: float, first: bool
) -> tuple[int, int]:
    """The range of a phase: of ranks among the neighbours, of touched routes, of types, or of nodes."""
    state = work.state[0]
    counts = plan.counts[0]
    if phase == NEIGHBOURS:
        return 0, work.neighbours.shape[1]
    if phase == TOUCHED:
        return max(0, counts.touched - (10 if first else MOST_ENDS)), counts.touched
    if phase == UNUSED:
        return 0, len(model.vehicles)
    if phase == ENDS:
        depot = work.depots[customer, 0]
        start = counts.customers + model.fleets[depot]
        end = counts.customers + work.in_use[depot]
        if start == end:
            return 0, 0
        reach = arc(plan.roads, plan.nodes[customer], plan.nodes[start])
        pays = model.terms[0].reloads and 2 * reach * state.least_rate < state.found_bare
        return (max(start, end - MOST_ENDS), end) if reach <= radius or pays else (0, 0)
    if state.found_after == NOWHERE and not plan.nodes[customer].optional:
        return 0, len(plan.nodes)
    is_stuck = (
        first and counts.customers <= MOST_SCANNED and state.found_cost > 10 * state.least_rate * radius
    )
    return 0, len(plan.nodes) if is_stuck else 0


@inline
def _unused_vehicle(
    plan: Routes, model: Model, work: Search, customer: int, kind: int, at_random: bool
) -> int:
    """The anchor of an empty route that can have this type, if that may pay, or NOWHERE."""
    vehicle = model.vehicles[kind]
    state = work.state[0]
    if vehicle.used >= vehicle.count:
        return NOWHERE
    customers = plan.counts[0].customers
    reach = arc(plan.roads, plan.nodes[customers + model.fleets[vehicle.depot]], plan.nodes[customer])
    if (
        vehicle.fixed_cost + vehicle.distance_cost * reach - state.bonus >= state.found_cost
        and not at_random
    ):
        return NOWHERE
    route = free_vehicle(plan, model, work, vehicle.depot)
    return NOWHERE if route < 0 else customers + route


@inline
def _assignment(model: Model, state: Any, route: Any, node: Any, customer: int) -> tuple[int, float]:
    """The type for a route that takes the customer, and what that adds before any detour.

    If the route's own vehicle is too small, or may not go there, a free one of another type may take over.
    """
    terms = model.terms[0]
    own = model.vehicles[route.kind]
    kind = signed(route.kind)
    peak = route.peak + node.demand
    base = model.kinds[BANNED].weight * (is_closed(model, customer, kind) - route.banned)
    if terms.pickups or terms.reloads:  # the overload depends on the position
        peak = route.peak + max(node.demand, node.pickup)
    else:
        base += model.kinds[OVERLOAD].weight * (overload(own.capacity, peak) - route.overload)
    if not state.upgrades or route.trips > 1 or peak <= own.capacity:
        return kind, base
    least = max(base, model.kinds[OVERLOAD].weight * (overload(own.capacity, peak) - route.overload))
    for other in range(len(model.vehicles)):
        vehicle = model.vehicles[other]
        is_alike = vehicle.depot == own.depot and vehicle.open == own.open
        if is_alike and vehicle.used < vehicle.count:
            excess = overload(vehicle.capacity, peak)
            totals = Totals(route.distance, excess, route.duration, route.warp, 1.0, route.banned)
            cost, penalty, _ = price(model, vehicle, totals)
            if cost + penalty - route.cost - route.penalty < least:
                kind = other
                base = least = cost + penalty - route.cost - route.penalty
    return kind, base


@inline
def _positions_beside(plan: Routes, model: Model, customer: int, beside: int, positions: Any) -> int:
    """List the nodes after which a customer is tried for the sake of a node. Returns how many they are."""
    near = plan.nodes[beside]
    terms = model.terms[0]
    is_depot = beside >= plan.counts[0].customers
    positions[0] = beside
    if near.prev == beside:
        return 1
    positions[1] = near.prev
    if terms.backhauls and not terms.reloads and near.stage != plan.nodes[customer].stage:
        positions[1] = plan.routes[near.route].junction
        if is_depot and plan.nodes[customer].stage == BACKHAUL:
            positions[0] = near.prev
        elif not is_depot:
            positions[0] = positions[1]
            return 1
    count = 2
    if terms.reloads and is_depot:
        here = signed(near.next)
        while here != near.prev:
            if passes_depot(plan, here):
                positions[count] = here
                count += 1
            here = signed(plan.nodes[here].next)
    return count


@inline
def _try(
    plan: Routes,
    model: Model,
    work: Search,
    look: Any,
    customer: int,
    own: int,
    after: int,
    at_random: bool,
) -> None:
    """Improve on the best position so far with those after a node, in each trip that it can join there."""
    state = work.state[0]
    route = plan.routes[own]
    customers = plan.counts[0].customers
    softness = model.terms[0].rule_softness
    has_rules = len(model.kinds) > RULES
    at_start = after >= customers
    at_end = plan.nodes[after].next >= customers
    first = last = ALONE if route.size == 0 else LATER if at_start else EARLIER
    if model.terms[0].reloads and passes_depot(plan, after):
        last = ALONE
    for joins in range(first, last + 1):
        if joins == LATER and at_end:
            continue
        may_reload = route.trips < model.vehicles[route.kind].max_trips and look.kind == route.kind
        if joins == ALONE and route.size > 0 and not may_reload:
            continue
        before = route.cost + route.penalty
        added = -state.bonus - softness * route.rule_penalty if math.isnan(look.rules) else look.rules
        cutoff = math.inf if at_random else state.found_cost - added + before
        bare = price_with(plan, model, own, look.kind, customer, after, joins, cutoff) - before
        if at_random:
            bare = uniform(work.rng) * state.scale
            added = 0.0
        if bare + added >= state.found_cost:
            continue
        if not is_considered(plan, work, customer, after):
            continue
        rule_cost = math.nan if has_rules else 0.0
        rule_penalty = 0.0
        broken = 0
        if has_rules and math.isnan(look.rules) and not at_random:
            if state.asked >= MOST_ASKED and state.found_after != NOWHERE and route.size > 0:
                continue
            state.asked += 1
            rule_cost, rule_penalty, broken = ask_rules(plan, model, own, look.kind, customer, after, joins)
            state.bonus = max(state.bonus, route.rule_cost - rule_cost)
            added = rule_cost - route.rule_cost + softness * (rule_penalty - route.rule_penalty)
            if state.order_free:
                look.rules = added
        if bare + added < state.found_cost:
            state.found_cost = bare + added
            state.found_bare = bare + max(0.0, added if math.isnan(rule_cost) else softness * rule_penalty)
            state.found_after = after
            state.found_joins = joins
            state.found_kind = look.kind
            state.found_rule_cost = rule_cost
            state.found_rule_penalty = rule_penalty
            state.found_broken = broken
