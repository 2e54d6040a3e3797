"""The search's kernel: the shared ruin and recreate, with penalties on overtime, lateness and overload."""

import math
from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel, step
from irpkit.core.model import NEVER, SLACK
from irpkit.core.run import Slice
from irpkit.heuristics.annealing import adapted_penalty, attempt
from irpkit.heuristics.insertion import Search, assignment_cost, delay, retime, route_cost
from irpkit.heuristics.routes import Routes, commit, keep
from irpkit.heuristics.selection import Wheel, learn, penalised_cost

TIE = 5e-10  # the drift of running sums, within which two makespans are equal

NODE = fields("ready due growth")  # as in `network.SITE`
NODE += fields("leave latest")  # its departure, and the last arrival that makes no stop from here on late
NODE += fields("slope offset floor")  # a truck that arrives at t is home at max(slope * t + offset, floor)
NODE += fields("uptake uptake_ahead")  # the load that an hour's delay adds here, and from here on
ROUTE = [
    ("end", "f8"),  # when it is home
    ("late", "f8"),  # its lateness, with any overload turned into hours
    ("fills", "f8"),  # its load, where there is a limit
]
TALLY = [
    ("best", "f8"),  # the incumbent's makespan
    ("driving", "f8"),  # its total driving time
    ("record", "f8"),  # and its penalised cost
    ("enough", "f8"),  # a makespan that cannot or need not be beaten
    ("deadline", "f8"),  # time beyond it is overtime
    ("margin", "f8"),  # the share by which that lies below the incumbent's makespan
    ("softness", "f8"),  # of the soft maximum, or 0 for a fixed deadline; see `balancing`
    ("overtime_price", "f8"),  # the penalty on an hour of overtime
    ("late_penalty", "f8"),  # and of lateness
    ("punctual", "f8"),  # 1 if the current plan has no lateness
    ("capacity", "f8"),  # the load limit
    ("load_hours", "f8"),  # the lateness that a unit of overload counts as
]


class Rules(NamedTuple):
    fleets: Array
    windows: bool  # if not, a route's time is the sum of its driving and service
    tally: Any


@kernel
def anneal(plan: Routes, rules: Rules, work: Search, wheel: Wheel, part: Slice) -> int:
    tally = rules.tally[0]
    for iteration in range(part.start, part.end):
        best = tally.best
        if tally.softness and iteration % 5 == 1:
            level(plan, tally)
        if attempt(plan, rules, work, wheel, part, iteration, tally.record):
            commit(plan)
            if judge(plan, work, tally, 1e-12 if rules.windows else TIE):
                tally.record = penalised_cost(plan, rules)
        learn(wheel, iteration, tally.best < best - SLACK)
        if iteration % 10 == 0:
            tally.late_penalty = max(1.0, adapted_penalty(tally.late_penalty, tally.punctual > 0))
        if tally.best <= part.target:
            return iteration + 1
    return part.end


@inline
def judge(plan: Routes, work: Search, tally: Any, tie: float) -> bool:
    """Whether the plan is the best. If so, keep it and move the deadline below it."""
    longest = driving = late = 0.0
    for index in range(len(plan.routes)):
        route = plan.routes[index]
        longest, driving, late = max(longest, route.end), driving + route.length, late + route.late
    tally.punctual = late <= SLACK
    gain = max(tally.best, tally.enough) - max(longest, tally.enough)
    better = tally.punctual > 0 and (gain > SLACK or (gain > -tie and driving < tally.driving - SLACK))
    if better:
        tally.best, tally.driving = longest, driving
        keep(plan, work.best)
    if not tally.softness:
        makespan = longest if tally.best == math.inf else tally.best
        tally.deadline = max(tally.enough, (1 - tally.margin) * makespan)
    return better


@inline
def level(plan: Routes, tally: Any) -> None:
    """Put the deadline where the routes' penalties on a further hour have the mean `overtime_price`."""
    longest = total = 0.0
    for index in range(len(plan.routes)):
        longest = max(longest, plan.routes[index].end)
    for index in range(len(plan.routes)):
        total += math.exp((plan.routes[index].end - longest) / tally.softness)
    tally.deadline = longest + tally.softness * math.log(total / len(plan.routes))


@inline
def overtime(tally: Any, end: float) -> float:
    """A convex penalty, so that two routes a little late cost less than one very late."""
    if tally.softness:
        over = (end - tally.deadline) / tally.softness
        return tally.overtime_price * tally.softness * math.exp(min(over, 10.0)) * max(1.0, over - 9)
    over = max(0.0, end - tally.deadline)
    return tally.overtime_price * over * (1 + over / (0.01 * tally.deadline + 1e-9))


@inline
def overload(tally: Any, load: float) -> float:
    """As lateness."""
    return 2 * SLACK + tally.load_hours * (load - tally.capacity) if load > tally.capacity + SLACK else 0.0


@retime.of(Rules)
def _retime(rules: Rules, plan: Routes, index: int) -> None:
    route = plan.routes[index]
    route.end = route.length + route.service
    if rules.windows:
        schedule(plan.nodes, plan.counts[0].customers + index, route, rules.tally[0])


@step
def schedule(nodes: Any, anchor: int, route: Any, tally: Any) -> None:
    """Set the times along a route, and what a delay at each stop would lead to."""
    here, time, route.late, route.fills = nodes[anchor], 0.0, 0.0, 0.0
    while here.next != anchor:
        time += here.edge
        here = nodes[here.next]
        route.late += max(0.0, time - here.due)
        route.fills += here.demand + here.uptake * max(0.0, time - here.ready)
        time = here.leave = max(time, here.ready) * (1 + here.growth) + here.service
    route.end, route.late = time + here.edge, route.late + overload(tally, route.fills)
    after = nodes[anchor]
    while after.prev != anchor:
        here = nodes[after.prev]
        here.slope = after.slope * (1 + here.growth)
        here.offset = after.slope * (here.service + here.edge) + after.offset
        here.floor = max(after.floor, here.slope * here.ready + here.offset)
        start = (after.latest - here.service - here.edge) / (1 + here.growth)
        here.latest = max(here.ready, min(here.due, start))
        if tally.capacity < NEVER:
            waits = nodes[here.prev].leave + nodes[here.prev].edge < here.ready
            here.uptake_ahead = 0.0 if waits else here.uptake + (1 + here.growth) * after.uptake_ahead
        after = here


@delay.of(Rules)
def _delay(rules: Rules, route: Any, a: Any, node: Any, b: Any, out: float, on: float) -> float:
    return added_penalty(rules.tally[0], rules.windows, route, a, node, b, out, on)


@step
def added_penalty(
    tally: Any, windows: bool, route: Any, a: Any, node: Any, b: Any, out: float, on: float
) -> float:
    """Of going a, node, b. The later stops' fills are estimated from the first moment of their delay."""
    end, late = route.end + out + node.service + on - a.edge, 0.0
    if windows:
        start = max(a.leave + out, node.ready)
        onward = start * (1 + node.growth) + node.service + on
        end = max(b.slope * onward + b.offset, b.floor)
        late = max(0.0, a.leave + out - node.due) + max(0.0, onward - max(b.latest, a.leave + a.edge))
        if tally.capacity < NEVER:
            added = node.demand + node.uptake * (start - node.ready)
            added += b.uptake_ahead * (onward - a.leave - a.edge)
            late += overload(tally, route.fills + added) - overload(tally, route.fills)
    return overtime(tally, end) - overtime(tally, route.end) + tally.late_penalty * late


@assignment_cost.of(Rules)
def _assignment_cost(rules: Rules, route: Any, node: Any) -> float:
    return 0.0


@route_cost.of(Rules)
def _route_cost(rules: Rules, route: Any) -> float:
    tally = rules.tally[0]
    return route.length + overtime(tally, route.end) + tally.late_penalty * route.late
