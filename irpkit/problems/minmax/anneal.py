"""The search's kernel: the shared ruin and recreate, with overtime and dry tanks at a price."""

import math
from typing import Any, NamedTuple

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel
from irpkit.core.model import SLACK
from irpkit.core.run import Slice
from irpkit.heuristics.annealing import attempt, repriced
from irpkit.heuristics.insertion import Search, delay, priced, retime, toll
from irpkit.heuristics.routes import Routes, commit, keep
from irpkit.heuristics.selection import Wheel, learn, penalised_cost

# A truck that reaches a node at t is home at max(slope * t + offset, floor), and late somewhere
# on the way if t > latest.
NODE = fields("ready due growth leave latest slope offset floor")
ROUTE = [("end", "f8"), ("late", "f8")]
TALLY = fields("deadline overtime_price late_price margin enough best driving punctual")
TALLY += fields("record")  # the penalised cost of the best plan


class Rules(NamedTuple):
    fleets: Array
    windows: bool
    tally: Any


@kernel
def anneal(plan: Routes, rules: Rules, work: Search, wheel: Wheel, part: Slice) -> int:
    tally = rules.tally[0]
    for iteration in range(part.start, part.end):
        best = tally.best
        if attempt(plan, rules, work, wheel, part, iteration, tally.record):
            commit(plan)
            if judge(plan, work, tally):
                tally.record = penalised_cost(plan, rules)
        learn(wheel, iteration, tally.best < best - SLACK)
        if iteration % 10 == 0:
            tally.late_price = max(1.0, repriced(tally.late_price, tally.punctual > 0))
        if tally.best <= part.target:
            return iteration + 1
    return part.end


@inline
def judge(plan: Routes, work: Search, tally: Any) -> bool:
    """Whether the plan is the best. If so, keep it and move the deadline below it."""
    longest = driving = late = 0.0
    for index in range(len(plan.routes)):
        route = plan.routes[index]
        longest, driving, late = max(longest, route.end), driving + route.length, late + route.late
    tally.punctual = late <= SLACK
    gain = max(tally.best, tally.enough) - max(longest, tally.enough)
    better = tally.punctual > 0 and (gain > SLACK or (gain > -1e-12 and driving < tally.driving - SLACK))
    if better:
        tally.best, tally.driving = longest, driving
        keep(plan, work.best)
    tally.deadline = max(
        tally.enough, (1 - tally.margin) * (longest if tally.best == math.inf else tally.best)
    )
    return better


@inline
def overtime(tally: Any, end: float) -> float:
    """Convex, so that two routes a little late cost less than one very late."""
    over = max(0.0, end - tally.deadline)
    return tally.overtime_price * over * (1 + over / (0.01 * tally.deadline + 1e-9))


@retime.of(Rules)
def _retime(rules: Rules, plan: Routes, index: int) -> None:
    nodes, anchor, route = plan.nodes, plan.counts[0].customers + index, plan.routes[index]
    here, time, route.late = nodes[anchor], 0.0, 0.0
    while here.next != anchor:
        time += here.edge
        here = nodes[here.next]
        route.late += max(0.0, time - here.due)
        time = here.leave = max(time, here.ready) * (1 + here.growth) + here.service
    route.end = time + here.edge
    after = nodes[anchor]
    while after.prev != anchor:
        here = nodes[after.prev]
        here.slope = after.slope * (1 + here.growth)
        here.offset = after.slope * (here.service + here.edge) + after.offset
        here.floor = max(after.floor, here.slope * here.ready + here.offset)
        start = (after.latest - here.service - here.edge) / (1 + here.growth)
        here.latest = max(here.ready, min(here.due, start))
        after = here


@delay.of(Rules)
def _delay(rules: Rules, route: Any, a: Any, node: Any, b: Any, out: float, on: float) -> float:
    tally = rules.tally[0]
    onward = max(a.leave + out, node.ready) * (1 + node.growth) + node.service + on
    end = max(b.slope * onward + b.offset, b.floor)
    late = max(0.0, a.leave + out - node.due) + max(0.0, onward - max(b.latest, a.leave + a.edge))
    return overtime(tally, end) - overtime(tally, route.end) + tally.late_price * late


@toll.of(Rules)
def _toll(rules: Rules, route: Any, node: Any) -> float:
    return 0.0


@priced.of(Rules)
def _priced(rules: Rules, route: Any) -> float:
    tally = rules.tally[0]
    return route.length + overtime(tally, route.end) + tally.late_price * route.late
