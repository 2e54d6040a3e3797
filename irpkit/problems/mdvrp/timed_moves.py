"""Further moves of the local search under windows: relocating a string (Or-opt), and reordering a route.

With them a long route can hand over a whole stretch of its customers, and need not be rebuilt to change its
order. They know nothing of a longest duration, so they serve only instances without one.
"""

from typing import Any

from irpkit.core.jit import inline, signed, step
from irpkit.core.model import NEVER
from irpkit.heuristics.arcs import arc
from irpkit.heuristics.descent import STRING, Move
from irpkit.heuristics.routes import Routes
from irpkit.heuristics.violations import join_windows, overload, serve, warp_from
from irpkit.problems.mdvrp.arrays import Rules
from irpkit.problems.mdvrp.screening import measure, warp_at, whole_vectors

LONGEST_MOVED = 3  # customers in a string

# A string acts like one stop (Vidal et al., 2013). These are the earliest and the latest start that add
# no waiting and no warp, and the time from its start to its end.
Times = tuple[float, float, float]


@inline
def _joined(first: Times, edge: float, second: Times) -> tuple[Times, float]:
    """The times of two strings with an arc between them, and the warp that joining them adds."""
    ready, due, duration = first
    next_ready, next_due, next_duration = second
    offset = duration + edge
    ready, due, wait, warp = join_windows((ready, due), offset, (next_ready, next_due))
    return (ready, due, offset + next_duration + wait - warp), warp


@step
def move_string(plan: Routes, rules: Rules, customer: int, count: int, best: Move) -> Move:
    """Relocate a string that begins or ends at the customer to another route, beside a neighbour.

    The first `count` lanes must have been screened.
    """
    nodes = plan.nodes
    lanes = rules.lanes[0]
    node = nodes[customer]
    home = plan.routes[node.route]
    for side in range(2):
        leads = side == 0
        first = last = signed(customer)
        times = (node.ready, node.due, node.service)
        load = node.demand
        warp = 0.0
        for _ in range(LONGEST_MOVED - 1):
            further = signed(nodes[last].next if leads else nodes[first].prev)
            if further >= plan.counts[0].customers:
                break
            new = nodes[further]
            if leads:
                times, added = _joined(times, nodes[last].edge, (new.ready, new.due, new.service))
                last = further
            else:
                times, added = _joined((new.ready, new.due, new.service), new.edge, times)
                first = further
            warp += added
            load += new.demand
            before = nodes[nodes[first].prev]
            after = nodes[nodes[last].next]
            hole = arc(plan.roads, before, after)
            left = before.warp_before + warp_from(after, before.leave + hole)
            leaving = hole - before.edge - nodes[last].edge
            leaving += rules.penalties[0].warp * (warp + left - home.warp)
            leaving -= rules.penalties[0].load * min(load, overload(rules.capacity, home.load))
            if leaving >= best.change:
                continue
            _price_string(plan, rules, new, leads, times, load, count)
            for lane in range(count):
                if (leaving + lanes.bound[lane] < best.change) & (lanes.route[lane] != node.route):
                    spot = lanes.node[lane] if leads else lanes.before[lane]
                    best = Move(leaving + lanes.bound[lane], STRING, first, signed(spot), last, 0)
    return best


@inline
def _price_string(
    plan: Routes, rules: Rules, far_end: Any, leads: bool, times: Times, load: float, count: int
) -> None:
    """Set each lane's `bound` to the cost of the string behind the neighbour, or else ahead of it.

    Behind it, the customer `leads` the string. The string's own arcs and warp are left out.
    """
    lanes = rules.lanes[0]
    capacity = rules.capacity
    on_load = rules.penalties[0].load
    on_warp = rules.penalties[0].warp
    beyond = (lanes.before, lanes.x_before, lanes.y_before)
    if leads:
        beyond = (lanes.after, lanes.x_after, lanes.y_after)
    measure(plan, far_end, beyond, not leads, count, lanes.far)
    for lane in range(whole_vectors(count)):
        far = lanes.far[lane]
        if leads:
            detour = lanes.back[lane] + far - lanes.edge[lane]
            warp = warp_at(lanes.leave[lane] + lanes.back[lane], times, far, lanes.latest_after[lane])
            warp += lanes.warp_to[lane] + lanes.warp_from_after[lane]
        else:
            detour = far + lanes.span[lane] - lanes.edge_before[lane]
            warp = warp_at(lanes.leave_before[lane] + far, times, lanes.span[lane], lanes.latest[lane])
            warp += lanes.warp_to_before[lane] + lanes.warp_from[lane]
        excess = min(load, overload(capacity, lanes.load[lane] + load))
        lanes.bound[lane] = detour + on_load * excess + on_warp * (warp - lanes.warp[lane])


@step
def warp_if_shifted(plan: Routes, customer: int, spot: int, most: float) -> float:
    """A route's warp if its customer moves behind its node `spot`. NEVER once that passes `most`."""
    nodes = plan.nodes
    node = nodes[customer]
    last = node.prev
    if nodes[spot].position < node.position:
        leave, warp = serve(node, nodes[spot].leave + arc(plan.roads, nodes[spot], node))
        first = nodes[nodes[spot].next]
        arrival = leave + arc(plan.roads, node, first)
        leave, warp = _drive(nodes, first, nodes[last], arrival, warp + nodes[spot].warp_before, most)
        after = nodes[node.next]
        return warp + warp_from(after, leave + arc(plan.roads, nodes[last], after))
    first = nodes[node.next]
    arrival = nodes[last].leave + arc(plan.roads, nodes[last], first)
    leave, warp = _drive(nodes, first, nodes[spot], arrival, nodes[last].warp_before, most)
    leave, late = serve(node, leave + arc(plan.roads, nodes[spot], node))
    after = nodes[nodes[spot].next]
    return warp + late + warp_from(after, leave + arc(plan.roads, node, after))


@step
def warp_if_reversed(plan: Routes, first: int, second: int, most: float) -> float:
    """A route's warp if the part between the cuts after two of its nodes is reversed, as above."""
    nodes = plan.nodes
    if nodes[first].position > nodes[second].position:
        first, second = second, first
    head = nodes[first]
    turn = nodes[second]
    arrival = head.leave + arc(plan.roads, head, turn)
    leave, warp = _drive(nodes, turn, nodes[head.next], arrival, head.warp_before, most)
    after = nodes[turn.next]
    return warp + warp_from(after, leave + arc(plan.roads, nodes[head.next], after))


@step
def _drive(nodes: Any, first: Any, last: Any, arrival: float, warp: float, most: float) -> Any:
    """Serve a route's customers from one to another, forwards or backwards. Returns (end, warp)."""
    here = first
    while True:
        leave, late = serve(here, arrival)
        warp += late
        if warp > most:
            return leave, NEVER
        if here.position == last.position:
            return leave, warp
        if here.position < last.position:
            arrival = leave + here.edge
            here = nodes[here.next]
        else:
            here = nodes[here.prev]
            arrival = leave + here.edge
