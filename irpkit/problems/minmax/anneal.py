"""The search's kernel: SISR and simulated annealing, with penalties on overtime, lateness and overload."""

import math
from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel, step
from irpkit.core.model import NEVER, SLACK
from irpkit.core.run import Slice
from irpkit.heuristics.annealing import adapted_penalty, roll_back, ruin
from irpkit.heuristics.insertion import Search, assignment_cost, delay, retime, route_cost
from irpkit.heuristics.recreating import recreate
from irpkit.heuristics.regret import Offers
from irpkit.heuristics.routes import Routes, commit, keep
from irpkit.heuristics.selection import Wheel, approve, credit_operator, penalised_cost

TIE = 5e-10  # the drift of running sums, within which two makespans are equal

NODE = fields("ready due growth")  # its window, and the unloading time that each hour's delay adds
NODE += fields("leave latest")  # its departure, and the last arrival that makes no stop from here on late
NODE += fields("slope offset floor")  # a truck that arrives at t is home at max(slope * t + offset, floor)
NODE += fields("uptake uptake_ahead")  # the load that an hour's delay adds here, and from here on
ROUTE = [
    ("end", "f8"),  # when it is home
    ("late", "f8"),  # its lateness, with any overload turned into hours
    ("fills", "f8"),  # its load, where there is a limit
]
GOAL = [  # the makespan to beat, and the penalties that lead there
    ("best", "f8"),  # the incumbent's makespan
    ("driving", "f8"),  # its total driving time
    ("record", "f8"),  # its penalised cost
    ("enough", "f8"),  # a makespan that cannot or need not be beaten
    ("deadline", "f8"),  # time beyond it is overtime
    ("margin", "f8"),  # the share by which that lies below the incumbent's makespan
    ("softness", "f8"),  # of the soft maximum, or 0 for a hard deadline; see `balancing`
    ("overtime_price", "f8"),  # the penalty on an hour of overtime
    ("late_penalty", "f8"),  # the penalty on an hour of lateness
    ("punctual", "f8"),  # 1 if the current plan has no lateness
    ("capacity", "f8"),  # the load limit
    ("load_hours", "f8"),  # the lateness that a unit of overload counts as
]


class Rules(NamedTuple):
    fleets: Array  # 0 and the number of trucks
    windows: bool  # if not, a route's time is the sum of its driving and service
    goal: Any  # one GOAL record


@kernel
def anneal(plan: Routes, rules: Rules, work: Search, wheel: Wheel, offers: Offers, part: Slice) -> int:
    """Run a slice of iterations, and return the number of the next."""
    goal = rules.goal[0]
    for iteration in range(part.start, part.end):
        best = goal.best
        if goal.softness and iteration % 5 == 1:
            centre_deadline(plan, goal)
        limit = ruin(plan, rules, work, wheel, part, iteration, -1, goal.record)
        within = recreate(plan, rules, work, wheel, offers, limit, iteration == 0)
        if within and approve(plan, rules, wheel, work.rng, iteration):
            commit(plan)
            if update_incumbent(plan, work, goal, 1e-12 if rules.windows else TIE):
                goal.record = penalised_cost(plan, rules)
        else:
            roll_back(plan, rules)
        credit_operator(wheel, iteration, goal.best < best - SLACK)
        if iteration % 10 == 0:
            goal.late_penalty = max(1.0, adapted_penalty(goal.late_penalty, goal.punctual > 0))
        if goal.best <= part.target:
            return iteration + 1
    return part.end


@inline
def update_incumbent(plan: Routes, work: Search, goal: Any, tie: float) -> bool:
    """Keep the plan if it beats the incumbent, and return whether it does. Update a hard deadline."""
    longest = driving = late = 0.0
    for index in range(len(plan.routes)):
        route = plan.routes[index]
        longest, driving, late = max(longest, route.end), driving + route.length, late + route.late
    goal.punctual = late <= SLACK
    gain = max(goal.best, goal.enough) - max(longest, goal.enough)
    better = goal.punctual > 0 and (gain > SLACK or (gain > -tie and driving < goal.driving - SLACK))
    if better:
        goal.best, goal.driving = longest, driving
        keep(plan, work.best)
    if not goal.softness:
        makespan = longest if goal.best == math.inf else goal.best
        goal.deadline = max(goal.enough, (1 - goal.margin) * makespan)
    return better


@inline
def centre_deadline(plan: Routes, goal: Any) -> None:
    """Move the deadline so that a further hour on a route costs `overtime_price` on average."""
    longest = total = 0.0
    for index in range(len(plan.routes)):
        longest = max(longest, plan.routes[index].end)
    for index in range(len(plan.routes)):
        total += math.exp((plan.routes[index].end - longest) / goal.softness)
    goal.deadline = longest + goal.softness * math.log(total / len(plan.routes))


@inline
def overtime(goal: Any, end: float) -> float:
    """The penalty on a route's end. It is convex, so two routes a little late beat one very late."""
    if goal.softness:
        over = (end - goal.deadline) / goal.softness
        return goal.overtime_price * goal.softness * math.exp(min(over, 10.0)) * max(1.0, over - 9)
    over = max(0.0, end - goal.deadline)
    return goal.overtime_price * over * (1 + over / (0.01 * goal.deadline + 1e-9))


@inline
def overload(goal: Any, load: float) -> float:
    """The lateness that this load counts as: 0 if it is within the limit."""
    return 2 * SLACK + goal.load_hours * (load - goal.capacity) if load > goal.capacity + SLACK else 0.0


@retime.of(Rules)
def _retime(rules: Rules, plan: Routes, index: int) -> None:
    """Set a route's end, and under windows its times, lateness and load."""
    route = plan.routes[index]
    route.end = route.length + route.service
    if rules.windows:
        schedule(plan.nodes, plan.counts[0].customers + index, route, rules.goal[0])


@step
def schedule(nodes: Any, anchor: int, route: Any, goal: Any) -> None:
    """Set the times along a route, and what a delay at each stop would lead to."""
    here, time, route.late, route.fills = nodes[anchor], 0.0, 0.0, 0.0
    while here.next != anchor:
        time += here.edge
        here = nodes[here.next]
        route.late += max(0.0, time - here.due)
        route.fills += here.demand + here.uptake * max(0.0, time - here.ready)
        time = here.leave = max(time, here.ready) * (1 + here.growth) + here.service
    route.end, route.late = time + here.edge, route.late + overload(goal, route.fills)
    after = nodes[anchor]
    while after.prev != anchor:
        here = nodes[after.prev]
        here.slope = after.slope * (1 + here.growth)
        here.offset = after.slope * (here.service + here.edge) + after.offset
        here.floor = max(after.floor, here.slope * here.ready + here.offset)
        start = (after.latest - here.service - here.edge) / (1 + here.growth)
        here.latest = max(here.ready, min(here.due, start))
        if goal.capacity < NEVER:
            waits = nodes[here.prev].leave + nodes[here.prev].edge < here.ready
            here.uptake_ahead = 0.0 if waits else here.uptake + (1 + here.growth) * after.uptake_ahead
        after = here


@delay.of(Rules)
def _delay(rules: Rules, route: Any, a: Any, node: Any, b: Any, out: float, on: float) -> float:
    """The penalties that the node adds between a and b."""
    return added_penalty(rules.goal[0], rules.windows, route, a, node, b, out, on)


@step
def added_penalty(
    goal: Any, windows: bool, route: Any, a: Any, node: Any, b: Any, out: float, on: float
) -> float:
    """The penalties added by going a, node, b. The later stops' extra loads are a linear estimate."""
    end, late = route.end + out + node.service + on - a.edge, 0.0
    if windows:
        start = max(a.leave + out, node.ready)
        onward = start * (1 + node.growth) + node.service + on
        end = max(b.slope * onward + b.offset, b.floor)
        late = max(0.0, a.leave + out - node.due) + max(0.0, onward - max(b.latest, a.leave + a.edge))
        if goal.capacity < NEVER:
            added = node.demand + node.uptake * (start - node.ready)
            added += b.uptake_ahead * (onward - a.leave - a.edge)
            late += overload(goal, route.fills + added) - overload(goal, route.fills)
    return overtime(goal, end) - overtime(goal, route.end) + goal.late_penalty * late


@assignment_cost.of(Rules)
def _assignment_cost(rules: Rules, route: Any, node: Any) -> float:
    """Nothing, since even the load depends on the node's position."""
    return 0.0


@route_cost.of(Rules)
def _route_cost(rules: Rules, route: Any) -> float:
    """A route's driving time, plus the penalties on its overtime and lateness."""
    goal = rules.goal[0]
    return route.length + overtime(goal, route.end) + goal.late_penalty * route.late
