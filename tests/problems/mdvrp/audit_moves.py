"""Run without compilation: every move of a descent must change the penalised cost by what it promised."""

from collections import Counter
from types import SimpleNamespace

from enumeration import with_random_matrix

import irpkit
from irpkit.heuristics import descent
from irpkit.heuristics.arcs import arc
from irpkit.heuristics.insertion import assignment_cost, insertion_cost, route_cost
from irpkit.problems.mdvrp import costs, moves

made, make = Counter(), descent.make_move


def audited(plan, rules, work, queue, move):
    before = sum(route_cost(rules, route) for route in plan.routes)
    late = any(route.warp > 0 for route in plan.routes)
    reorders = plan.nodes[move.first].route == plan.nodes[move.second].route
    make(plan, rules, work, queue, move)
    change = sum(route_cost(rules, route) for route in plan.routes) - before
    late |= any(route.warp > 0 for route in plan.routes)
    if not late or getattr(rules, "max_duration", 1e15) > 1e14:  # a late route's duration is an estimate
        assert change <= move.change + 1e-6 if late else abs(change - move.change) < 1e-6, (move, change)
        made[move.kind, reorders] += 1


descent.make_move = audited
plain = irpkit.generate("mdvrp", customers=30, depots=1, capacity=300, horizon=0)
long = irpkit.generate("mdvrp", customers=50, depots=1, capacity=1400, horizon=0)
limited = irpkit.generate("mdvrp", style="cordeau", customers=25, depots=2, horizon=260, vehicles=9)
timed = irpkit.generate("mdvrp", style="cordeau", customers=25, depots=2, window=120, vehicles=9)
for instance in (
    plain,
    long,
    with_random_matrix(plain, 1, 50),
    limited,
    timed,
    timed.replace(max_duration=250),
):
    irpkit.solve(instance, iterations=30, descent=1)
assert {kind for kind, _ in made} == {1, 2, 3, 4, 5, 6, descent.STRING}, made


def screened(plan, rules, node, leaving, count):
    """Each lane's bound must be the best change of the moves that are priced one by one."""
    screen(plan, rules, node, leaving, count)
    lanes = rules.lanes[0]
    customer = plan.nodes[node.prev].next
    home = plan.routes[node.route]
    hole = arc(plan.roads, plan.nodes[node.prev], plan.nodes[node.next])
    for lane, near in enumerate(lanes.node[:count].tolist()):
        away = plan.routes[plan.nodes[near].route]
        if plan.nodes[near].route != node.route:
            penalty = sum(route_cost(rules, route) - route.length for route in (home, away))
            pair = moves.Pair(home.load + away.load, penalty, rules.penalties[0].load, rules.capacity)
            none = descent.Move(1e18, descent.NONE, 0, 0, 0, 0)  # against which nothing is cut short
            base = leaving + assignment_cost(rules, away, node)
            least = min(
                insertion_cost(plan, rules, away, node, near, base, 1e18),
                insertion_cost(plan, rules, away, node, plan.nodes[near].prev, base, 1e18),
                moves._swap(plan, rules, None, pair, customer, near, hole, none).change,
                moves._tails(plan, rules, pair, customer, near, lanes.span[lane], none).change,
                moves._tails(plan, rules, pair, near, customer, lanes.back[lane], none).change,
            )
            assert abs(least - lanes.bound[lane]) < 1e-6 * max(1, abs(least)), (least, lanes.bound[lane])


def spread(nodes, anchor, node):
    """Times that are renewed around a customer's new place must be those of the whole route's schedule."""
    warp = renew(nodes, anchor, node)
    afresh = nodes.copy()
    assert (
        abs(costs.schedule(SimpleNamespace(windows=True, max_duration=1e15), afresh, anchor) - warp) < 1e-9
    )
    for name in ("leave", "latest", "warp_before", "warp_after"):
        assert (afresh[name] == nodes[name]).all(), name
    return warp


made.clear()
screen = moves.screen
renew = costs._spread
moves.screen = screened
wide = irpkit.generate("mdvrp", style="cordeau", customers=30, depots=1, window=300, vehicles=9)
for instance in (wide, with_random_matrix(wide, 1, 50)):
    irpkit.solve(instance, iterations=25, descent=1)
assert {(descent.SHIFT, True), (descent.REVERSAL, True), (descent.STRING, False)} <= set(made), made
costs._spread = spread
irpkit.solve(wide, iterations=40, descent=0)
made.clear()
irpkit.solve(irpkit.generate("tmzt", customers=60, supply_points=3), iterations=80, descent=0.5)
assert {kind for kind, _ in made} == {descent.SHIFT, descent.SWAP, descent.HEADS}, made
