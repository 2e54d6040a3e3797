"""The optimal quantities for given routes: a minimum-cost flow, solved by successive shortest paths.

The network's nodes are those of the plan. An arc moves load off a route by letting one of its customers
take that much at an earlier or later visit, or not at all. A lost sale is an arc to the root at the
shortage cost. The nodes' duals are kept from one plan to the next, so a small change needs only a few
shortest paths.
"""

import math

from irpkit.core.callbacks import now
from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, step
from irpkit.problems.irp.arrays import Data, leg
from irpkit.problems.irp.plan import (
    NONE,
    Changes,
    Plan,
    demand_in,
    drop_at,
    loss_cost,
    may_lose,
    shift,
    touch,
    touch_customer,
)

TINY = 1e-9
LABEL = [  # a node's label in Dijkstra's algorithm
    *fields("cost room"),  # the path's reduced cost, and the residual capacity of its last arc
    *fields("before customer", "i8"),  # that arc's tail, and whose delivery it moves (0 for a tree arc)
    ("period", "i8"),  # of that customer's other visit, or minus that of its loss
    ("order", "i8"),  # in label k, the k-th node that was reached
]


@inline
def _slack(data: Data, plan: Plan, customer: int, period: int, rising: bool) -> float:
    """How far a customer's running total in a period can rise, or else fall."""
    total = plan.visits[customer, period].total
    if period < plan.sells_from[customer]:
        to_minimum = data.least[customer, period] - total
        return to_minimum if rising else data.deficit[customer] - to_minimum
    return data.most[customer, period] - total if rising else total - data.least[customer, period]


@inline
def _losable(data: Data, plan: Plan, customer: int, period: int) -> float:
    """How much more may be lost in a period. Only deliveries can make up a deficit."""
    if period > plan.sells_from[customer]:
        return math.inf
    return demand_in(data, customer, period) - plan.visits[customer, period].lost


@inline
def _recoverable(data: Data, plan: Plan, customer: int, period: int) -> float:
    """How much of a period's loss deliveries could replace."""
    if period < plan.sells_from[customer]:
        return 0.0
    # With fractions, rounding can ask for a unit more than the tank takes.
    overflow = max(0.0, data.least[customer, period] - data.most[customer, period])
    return plan.visits[customer, period].lost - overflow


@inline
def _available(data: Data, plan: Plan, customer: int, period: int) -> float:
    """The most that can be shifted away from a period, which is given as in `shift`."""
    if period < 0:
        return _recoverable(data, plan, customer, -period)
    return math.inf if period == plan.visits.shape[1] - 1 else drop_at(plan.visits, customer, period)


@step
def settle(data: Data, plan: Plan, changes: Changes, customer: int) -> None:
    """Shift a customer's deliveries among its visits and losses until none pays at the current duals."""
    visits = plan.visits
    nodes = plan.nodes
    end = plan.visits.shape[1]
    losing = may_lose(data, customer)
    weight = data.weight[customer]
    first = 2 - end if losing else 1  # a negative period stands for the loss in that period
    again = not data.fills
    again &= plan.region.inside[customer]
    while again:
        again = False
        for old in range(first, end):
            if old >= 0 and visits[customer, old].route == NONE:
                continue
            dual = loss_cost(data, customer, -old) if old < 0 else nodes[visits[customer, old].route].dual
            for way in (-1, 1):
                own = abs(old)
                room = _available(data, plan, customer, old)
                new = own if losing else own + way
                while room > 0 and 0 < new < end:
                    if new != own:
                        room = min(room, _slack(data, plan, customer, new - (way > 0), way < 0))
                    route = visits[customer, new].route
                    holding = weight * (own - new)
                    cheaper = 0
                    amount = room
                    if route != NONE and holding + nodes[route].dual < dual - TINY:
                        cheaper = new
                    elif (
                        losing and new < end - 1 and holding + loss_cost(data, customer, new) < dual - TINY
                    ):
                        cheaper = -new
                        amount = min(room, _losable(data, plan, customer, new))
                    if cheaper and amount > 0:
                        shift(data, plan, changes, customer, old, cheaper, amount)
                        again = True
                        break
                    if route != NONE and new != old and _available(data, plan, customer, new) > 0:
                        break
                    new += way


@inline
def _relax(
    labels: Array, count: int, u: int, v: int, cost: float, customer: int, period: int, room: float
) -> int:
    """Improve the label of v by an arc from u, if that is shorter. Returns the count of nodes reached."""
    label, cost = labels[v], labels[u].cost + max(0.0, cost)
    if cost < label.cost - TINY:
        if label.cost == math.inf:
            labels[count].order = v
            count += 1
        label.cost, label.before, label.customer, label.period, label.room = cost, u, customer, period, room
    return count


@inline
def _tree_arc(plan: Plan, node: int, way: int, penalty: float) -> tuple[float, float]:
    """The reduced cost and residual capacity of raising (1) or lowering (-1) a node's flow."""
    here = plan.nodes[node]
    gap, rise = way * (here.limit - here.flow), way * (plan.nodes[here.parent].dual - here.dual)
    if gap > 0:
        return rise - penalty * (way < 0), gap
    return rise + penalty * (way > 0), math.inf


@inline
def _customer_arcs(
    data: Data, plan: Plan, labels: Array, count: int, u: int, sign: int, direct: bool
) -> int:
    """Relax the arcs that move load from route u to a customer's adjacent visits, or if `direct` to any."""
    visits, nodes, own, end = plan.visits, plan.nodes, plan.nodes[u].period, plan.visits.shape[1]
    for position in range(1, nodes[u].size + 1):
        customer = int(plan.stops[u, position])
        if not plan.region.inside[customer]:
            continue
        losing = may_lose(data, customer)
        for way in (-1, 1):
            room = drop_at(visits, customer, own) if sign > 0 else math.inf
            other = own if losing and way > 0 else own + way
            while room > 0 and 0 < other < end:
                if other != own:
                    room = min(room, _slack(data, plan, customer, other - (way > 0), way * sign < 0))
                v, holding = visits[customer, other].route, data.weight[customer] * (own - other)
                limit = 0.0
                if losing and other < end - 1:
                    if sign > 0:
                        limit = min(room, _losable(data, plan, customer, other))
                    else:
                        limit = min(room, _recoverable(data, plan, customer, other))
                if limit > 0:
                    cost = holding + loss_cost(data, customer, other) - nodes[u].dual
                    count = _relax(labels, count, u, len(nodes) - 1, sign * cost, customer, -other, limit)
                if v != NONE and room > 0 and other != own:
                    there = _available(data, plan, customer, other)
                    if sign > 0 or there > 0:
                        cost = holding + nodes[v].dual - nodes[u].dual
                        limit = room if sign > 0 else min(room, there)
                        count = _relax(labels, count, u, v, sign * cost, customer, other, limit)
                    if there > 0 and not direct:  # visits beyond are reached by way of this one
                        break
                other += way
    return count


@step
def _push(
    data: Data, plan: Plan, changes: Changes, labels: Array, source: int, penalty: float, direct: bool
) -> None:
    """Send a node's surplus of load along a shortest path, or fetch what it lacks (Dijkstra)."""
    nodes = plan.nodes
    root = len(plan.nodes) - 1
    routes = len(plan.stops)
    fleet = routes // (root - routes)
    sign = 1 if nodes[source].load > nodes[source].flow else -1
    labels[0].order = source
    labels[source].cost = 0.0
    u = source
    done = 0
    count = 1
    while u != root and sign * (nodes[u].load - nodes[u].flow) >= 0:
        done += 1
        cost, room = _tree_arc(plan, u, sign, penalty)
        count = _relax(labels, count, u, nodes[u].parent, cost, 0, 0, room)
        if labels[root].cost > labels[u].cost + TINY:
            if u >= routes:  # a period: its routes, and the period before
                children = fleet + 1 if u > routes else fleet
                for index in range(children):
                    child = (u - routes) * fleet + index if index < fleet else u - 1
                    cost, room = _tree_arc(plan, child, -sign, penalty)
                    count = _relax(labels, count, u, child, cost, 0, 0, room)
            elif not data.fills:
                count = _customer_arcs(data, plan, labels, count, u, sign, direct)
        nearest, least = done, math.inf
        for index in range(done, count):
            v = labels[index].order
            cost = labels[v].cost - 2 * TINY * (v == root)
            if cost < least:
                nearest, least = index, cost
        u = labels[nearest].order
        labels[nearest].order, labels[done].order = labels[done].order, u
    amount = sign * (nodes[source].load - nodes[source].flow)
    if u != root:
        amount = min(amount, sign * (nodes[u].flow - nodes[u].load))
    v = u
    while v != source:
        amount, v = min(amount, labels[v].room), labels[v].before
    v = u
    while v != source:
        before = labels[v].before
        customer = labels[v].customer
        if customer:
            shift(data, plan, changes, customer, nodes[before].period, labels[v].period, sign * amount)
        else:
            upwards = nodes[before].parent == v
            _pass_on(plan, changes, before if upwards else v, sign * amount * (1 if upwards else -1))
        v = before
    reach = labels[u].cost
    for index in range(count):
        v = labels[index].order
        if index < done and labels[v].cost < reach:
            nodes[v].dual += sign * (reach - labels[v].cost)
            touch(changes, v)
        labels[v].cost = math.inf


@inline
def _pass_on(plan: Plan, changes: Changes, node: int, amount: float) -> None:
    """Change the flow from a node to its parent, and update the overload."""
    here = plan.nodes[node]
    plan.sums[0].overload += max(0.0, here.flow + amount - here.limit) - max(0.0, here.flow - here.limit)
    here.flow += amount
    plan.nodes[here.parent].load += amount
    touch(changes, node)
    touch(changes, here.parent)


@step
def balance(
    data: Data, plan: Plan, changes: Changes, labels: Array, penalty: float, most: float, deadline: float
) -> bool:
    """Make the quantities optimal again, once the changed customers are settled.

    Returns False as soon as the duals prove that the penalised cost will be over `most`, or once the
    clock `now`, which counts nanoseconds, has passed `deadline`.
    """
    sums, root, pushes = plan.sums[0], len(plan.nodes) - 1, 0
    while True:
        bound, source, largest = sums.cost + penalty * sums.overload, NONE, 0.0
        for index in range(1, changes.nodes[0] + 1):
            node = changes.nodes[index]
            if node != root:
                surplus = plan.nodes[node].load - plan.nodes[node].flow
                bound += plan.nodes[node].dual * surplus
                if surplus != 0:
                    urgency = abs(surplus) * (1000 if plan.nodes[node].load > plan.nodes[node].limit else 1)
                    if urgency > largest:
                        source, largest = node, urgency
        if bound > most:
            return False
        if source == NONE:
            return True
        if deadline < math.inf and now() > deadline:
            return False
        pushes += 1  # after many, use direct arcs: a path through a tiny drop moves only that much
        _push(data, plan, changes, labels, source, penalty, pushes > 100 * root)


@step
def rebalance(
    data: Data, plan: Plan, changes: Changes, labels: Array, penalty: float, deadline: float
) -> bool:
    """Optimise the region's quantities after it or the penalty has changed. False if time runs out."""
    nodes = plan.nodes
    region = plan.region
    periods = plan.visits.shape[1] - 2
    for period in range(periods, 0, -1):
        _reset_dual(plan, changes, len(plan.stops) + period - 1, penalty)
    for period in range(periods, 0, -1):
        for index in range(region.counts[period] - 1, -1, -1):
            _reset_dual(plan, changes, region.routes[period, index], penalty)
    whole = region.customers[0] == len(plan.visits) - 1
    sums = plan.sums[0]
    if whole:  # add the costs up afresh, so that rounding errors do not accumulate
        sums.cost = data.base
        for route in range(len(plan.stops)):
            stops = plan.stops[route]
            nodes[route].length = 0.0
            for position in range(nodes[route].size + 1):
                nodes[route].length += leg(data, stops[position], stops[position + 1])
            sums.cost += nodes[route].length
    for index in range(1, region.customers[0] + 1):
        customer = region.customers[index]
        if whole:
            for period in range(1, periods + 1):
                visit = plan.visits[customer, period]
                sums.cost += data.weight[customer] * visit.total
                if visit.lost:
                    sums.cost += visit.lost * loss_cost(data, customer, period)
        settle(data, plan, changes, customer)
        touch_customer(changes, customer)
    return balance(data, plan, changes, labels, penalty, math.inf, deadline)


@step
def _reset_dual(plan: Plan, changes: Changes, node: int, penalty: float) -> None:
    """Restore complementary slackness between a node's dual and its flow."""
    here, floor = plan.nodes[node], plan.nodes[plan.nodes[node].parent].dual
    here.dual = min(max(here.dual, floor), floor + penalty)
    if here.dual < floor + penalty - TINY and here.flow > here.limit:
        _pass_on(plan, changes, node, here.limit - here.flow)
    elif here.dual > floor + TINY and here.flow < here.limit:
        here.dual = floor
    touch(changes, node)


@step
def estimate_firm(data: Data, plan: Plan, changes: Changes, spare: Array, route: int) -> None:
    """Estimate the firm part of each drop on a route: what cannot be left out, or moved to another visit.

    The other visit's route must have room. A later route counts its load that is not firm as room.
    """
    visits, nodes, own, end = plan.visits, plan.nodes, plan.nodes[route].period, plan.visits.shape[1]
    spare[len(nodes) - 1] = math.inf
    for period in range(1, end - 1):
        for index in range(plan.region.counts[period]):
            v = plan.region.routes[period, index]
            spare[v] = nodes[v].limit - (nodes[v].firm if period > own else nodes[v].load)
    nodes[route].firm = 0.0
    for position in range(1, nodes[route].size + 1):
        customer = int(plan.stops[route, position])
        firm = drop_at(visits, customer, own)
        for way in (1, -1):
            room, other = firm if plan.region.inside[customer] and not data.fills else 0.0, own + way
            while room > 0 and 0 < other < end:
                room = min(room, _slack(data, plan, customer, other - (way > 0), way < 0))
                v = visits[customer, other].route
                if v != NONE:
                    room = max(0.0, min(room, spare[v]))
                    spare[v] -= room
                    firm -= room
                    break
                other += way
        nodes[route].firm += firm
        if visits[customer, own].firm != firm:
            visits[customer, own].firm = firm
            touch_customer(changes, customer)
