"""The search's kernel: SISR under simulated annealing, with a penalty for each kind of violation."""

import math
from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import inline, kernel, signed, step
from irpkit.core.model import SLACK
from irpkit.core.run import Slice
from irpkit.heuristics.annealing import acceptance_limit, begin_slice, next_centre
from irpkit.heuristics.chance import below, uniform
from irpkit.heuristics.insertion import Search
from irpkit.heuristics.removals import remove_picked
from irpkit.heuristics.routes import NOWHERE, Routes, commit, keep, touch, undo, write_route
from irpkit.heuristics.ruin import cooled, order_removed, remove_strings
from irpkit.heuristics.selection import REWIRE, STRINGS, Wheel, approve, credit_operator, spin
from irpkit.problems.rich.arrays import BANNED, LATE, OVERLOAD, UNCOUNTED, Model
from irpkit.problems.rich.descent import descend, set_penalties
from irpkit.problems.rich.fleet import refit, refresh
from irpkit.problems.rich.insertion import RichOffers, cost_change, new_label, recreate
from irpkit.problems.rich.pricing import count_vehicle, measure, unpenalised
from irpkit.problems.rich.prizes import drop_unprofitable, invite, served_near
from irpkit.problems.rich.rewiring import rewire

ADAPT_EVERY = 100  # iterations between two changes of the penalties
MEASURE_EVERY = 1000  # and of the unit of temperature
LOWER, HIGHER, HASTE = 0.95, 1.05, 1.2  # factors on a penalty; the last applies until a plan is feasible
INSERTED_LATENESS = 3.0  # the penalty on lateness before a descent, in what driving that long costs
LEAST, MOST = 0.05, 1e9  # a penalty's range, as factors on its first value; one on bans never falls
LAST_SHARE = 0.9  # to which the target share of feasible plans rises as the search cools
ON_INFEASIBLE = 0.1  # the chance that a ruin is on a route with a violation, if there is one
ON_INFEASIBLE_AT_FIRST = 0.5  # and before any plan was feasible
REFITS_FIRST = 0.5  # the chance that ruined routes choose their types before the insertions too
UPGRADES = 0.5  # if not, the chance that an insertion may yet take a larger vehicle
GREEDY = 0.7  # the chance that optional customers are inserted as if their prizes were higher
MOST_APPETITE = 2.0  # by up to this many times their prizes
LURED_UNTIL = 0.6  # the share of a cooling after which prizes count only for what they are


class Notes(NamedTuple):
    looks: Any  # a LOOK record for each route
    lists: Array  # for the local search; see `descend`
    labels: Array  # the incumbent's label for each customer's trip
    kinds: Array  # and its type for each route


@kernel
def anneal(
    plan: Routes, model: Model, work: Search, wheel: Wheel, offers: RichOffers, notes: Notes, part: Slice
) -> int:
    """Run a slice of iterations, and return the number of the next. Iteration 0 only inserts."""
    state = work.state[0]
    begin_slice(plan, wheel)
    for iteration in range(part.start, part.end):
        best = state.best
        limit = math.inf
        if iteration > 0:
            if iteration % MEASURE_EVERY == 1:
                _measure_scale(plan, model, state)
            limit = acceptance_limit(plan, model, work, wheel, part, iteration, best)
            model.terms[0].lure = state.lure * max(0.0, 1 - cooled(part, iteration) / LURED_UNTIL)
            _ruin(plan, model, work, wheel, iteration)
        within = _rebuild(plan, model, work, wheel, offers, notes, limit)
        if within and approve(plan, model, wheel, work.rng, iteration):
            _accept(plan, model, work, notes)
        else:
            _roll_back(plan, model)
        credit_operator(wheel, iteration, state.best < best)
        for kind in model.kinds:
            kind.kept += kind.routes == 0
        if iteration % ADAPT_EVERY == 0:
            _adapt(plan, model, work, notes, cooled(part, iteration))
        if state.best <= part.target or model.terms[0].failed:
            return iteration + 1
    return part.end


@inline
def _ruin(plan: Routes, model: Model, work: Search, wheel: Wheel, iteration: int) -> None:
    """Remove some customers. Routes with a violation are ruined more often than others."""
    state = work.state[0]
    centre = next_centre(plan, work, iteration)
    if state.infeasible and uniform(work.rng) < (
        ON_INFEASIBLE_AT_FIRST if state.best == math.inf else ON_INFEASIBLE
    ):
        centre = _infeasible_customer(plan, work)
    state.centre = centre
    operator = spin(wheel, work.rng)
    served = served_near(plan, work, centre)
    if served != NOWHERE:
        if operator.kind == REWIRE:
            rewire(plan, model, work, served)
        elif operator.kind == STRINGS:
            remove_strings(plan, work.rng, work.neighbours, served, state.removed, state.string_limit)
        else:
            remove_picked(plan, work, wheel, operator, served)
    if model.terms[0].prizes:
        invite(plan, work, centre)
    order_removed(plan, work.rng, work.keys)


@inline
def _infeasible_customer(plan: Routes, work: Search) -> int:
    """A customer on a route with a violation. There must be one."""
    index = below(work.rng, len(plan.routes))
    while not (plan.routes[index].broken or plan.routes[index].rule_broken):
        index = (index + 1) % len(plan.routes)
    node = plan.counts[0].customers + index
    for _ in range(1 + below(work.rng, plan.routes[index].size)):
        node = signed(plan.nodes[node].next)
    return node


@inline
def _rebuild(
    plan: Routes, model: Model, work: Search, wheel: Wheel, offers: RichOffers, notes: Notes, limit: float
) -> bool:
    """Put the waiting customers back, and choose the routes' types. False if that costs too much."""
    state = work.state[0]
    first = limit == math.inf
    is_mixed = state.is_mixed
    may_upgrade = is_mixed and len(model.closed) == 0  # or other customers might be closed to the new type
    refits_first = may_upgrade and uniform(work.rng) < REFITS_FIRST
    state.upgrades = may_upgrade and (refits_first or first or uniform(work.rng) < UPGRADES)
    if not first:
        state.appetite = 1.0
        if model.terms[0].prizes and uniform(work.rng) < GREEDY:
            state.appetite += MOST_APPETITE * uniform(work.rng) ** 2
    touched = plan.counts[0].touched
    for index in range(touched):
        refresh(plan, model, plan.touched[index])
    margin = 0.0  # what a change of types may yet save
    if refits_first:
        for index in range(touched):
            refit(plan, model, work, plan.touched[index])
    elif is_mixed:
        for index in range(touched):
            margin = max(margin, 0.5 * plan.routes[plan.touched[index]].cost)
    full = model.kinds[OVERLOAD].weight, model.kinds[LATE].weight
    share = state.descent * state.trust**4  # a local search that is often misled is seldom used
    descends = not first and touched > 0 and uniform(work.rng) < share
    state.elsewhere = descends
    if descends:
        set_penalties(plan, model, 0.0, min(full[1], INSERTED_LATENESS * state.time_rate), 0.0)
    allowed = math.inf if descends else limit + margin
    within = recreate(plan, model, work, wheel, offers, notes.looks, allowed, first) < math.inf
    if within and state.appetite > 1 and not first:
        drop_unprofitable(plan, model)
    if descends:
        within = within and descend(plan, model, work, notes.looks, notes.lists, full, limit)
        set_penalties(plan, model, full[0], full[1], 1.0)
    if not within:
        return False
    if is_mixed:
        for index in range(plan.counts[0].touched):
            refit(plan, model, work, plan.touched[index])
    return cost_change(plan, model) <= limit and not model.terms[0].failed


@step
def _accept(plan: Routes, model: Model, work: Search, notes: Notes) -> None:
    """Commit the changed plan, and make it the incumbent if it is feasible and the cheapest so far."""
    state = work.state[0]
    for index in range(plan.counts[0].touched):
        new = plan.routes[plan.touched[index]]
        old = plan.saved_routes[plan.touched[index]]
        state.cost += unpenalised(new) - unpenalised(old)
        now = new.broken | new.rule_broken
        before = old.broken | old.rule_broken
        if now != before:
            state.infeasible += signed(now != 0) - signed(before != 0)
            for number in range(len(model.kinds)):
                model.kinds[number].routes += (now >> number & 1) - (before >> number & 1)
    commit(plan)
    if state.infeasible or state.cost >= state.best - SLACK:
        return
    state.cost = 0.0  # the running sum has drifted
    for index in range(len(plan.routes)):
        state.cost += unpenalised(plan.routes[index])
    if state.cost < state.best - SLACK:
        state.best = state.cost
        keep(plan, work.best)
        for index in range(len(plan.routes)):
            notes.kinds[index] = plan.routes[index].kind
        if model.terms[0].reloads:
            for customer in range(plan.counts[0].customers):
                notes.labels[customer] = plan.nodes[customer].trip


@inline
def _roll_back(plan: Routes, model: Model) -> None:
    """Go back to the plan of the last commit."""
    touched = plan.counts[0].touched
    for index in range(touched):
        own = plan.touched[index]
        count_vehicle(model, plan.routes[own].counted, plan.saved_routes[own].counted)
    undo(plan)
    for index in range(touched):
        plan.routes[plan.touched[index]].summed = False
        if not model.terms[0].plain:
            measure(plan, model, plan.touched[index])


@inline
def _adapt(plan: Routes, model: Model, work: Search, notes: Notes, depth: float) -> None:
    """Lower the penalty on a kind of violation if enough plans were free of it, and else raise it."""
    state = work.state[0]
    share = state.feasible_share + max(0.0, LAST_SHARE - state.feasible_share) * depth**3
    for number in range(len(model.kinds)):
        kind = model.kinds[number]
        factor = LOWER if kind.kept >= share * ADAPT_EVERY else HIGHER
        if state.best == math.inf and kind.routes:
            factor *= HASTE
        least = kind.usual * (1.0 if number == BANNED else LEAST)
        kind.weight = min(kind.usual * MOST, max(least, kind.weight * factor))
        kind.kept = 0
    state.bonus *= LOWER
    model.terms[0].penalties += 1
    if state.infeasible:
        for index in range(len(plan.routes)):
            if plan.routes[index].broken or plan.routes[index].rule_broken:
                touch(plan, index)
                refresh(plan, model, index)
        _accept(plan, model, work, notes)


@step
def _measure_scale(plan: Routes, model: Model, state: Any) -> None:
    """Set the unit of temperature and the longest string from the plan, leaving closed roads out."""
    customers = plan.counts[0].customers
    served = 0
    trips = 0.0
    distance = inner = variable = others = 0.0
    for index in range(len(plan.routes)):
        route = plan.routes[index]
        if route.size and route.length < min(state.closed_arc, model.terms[0].closed_arc * route.size):
            anchor = plan.nodes[customers + index]
            served += route.size
            trips += route.trips
            distance += route.distance
            inner += (route.length - anchor.edge - plan.nodes[anchor.prev].edge) / route.trips
            fixed = model.vehicles[route.kind].fixed_cost
            variable += route.cost - fixed + max(0.0, abs(route.rule_cost) - state.rule_fixed)
            others += fixed + state.rule_fixed + route.prizes
    if served == 0:
        return
    state.string_limit = min(state.longest_string, served / trips)
    mean = (variable if variable > 0 else 1e-3 * others) / (served + trips)
    if mean > 0 and distance > 0:
        usual = max(inner / max(1.0, served - trips) * (served + trips) / distance, 0.01)
        state.scale = mean * usual**state.locality
    elif mean > 0:
        state.scale = mean


@kernel
def adopt(plan: Routes, model: Model, work: Search, notes: Notes, routes: tuple[Array, ...]) -> None:
    """Replace the plan by one from `encode`. If it lacks needed customers, iteration 0 must follow."""
    stops, labels, sizes, kinds = routes
    nodes = plan.nodes
    for index in range(len(plan.routes)):
        if plan.routes[index].size:
            write_route(plan, index, stops, 0)
    for customer in range(plan.counts[0].customers):
        nodes[customer].route = plan.saved_nodes[customer].route = NOWHERE
    start = 0
    for index in range(len(plan.routes)):
        if kinds[index] == UNCOUNTED:
            continue
        write_route(plan, index, stops[start:], sizes[index])
        plan.routes[index].kind = kinds[index]
        depot = model.vehicles[kinds[index]].depot
        work.in_use[depot] = max(work.in_use[depot], index + 1)
        label = 0
        for position in range(start, start + sizes[index]):
            if model.terms[0].reloads and (position == start or labels[position] != labels[position - 1]):
                label = new_label(model)
            nodes[stops[position]].trip = label
        start += sizes[index]
    for index in range(plan.counts[0].touched):
        refresh(plan, model, plan.touched[index])
    is_whole = True
    for customer in range(plan.counts[0].customers):
        is_whole &= nodes[customer].optional or nodes[customer].route != NOWHERE
    if is_whole and not model.terms[0].failed:
        _accept(plan, model, work, notes)
