"""Under windows: lower bounds on a customer's moves with all its neighbours at once.

Few moves keep the windows, but a processor cannot guess which, and each wrong guess stalls it. So the
neighbours' figures are first copied side by side, one *lane* each. Loops without branches, which compile
to vector instructions, then bound the moves, and only the promising lanes are looked at one by one.
The bounds leave out the longest duration and that tails cannot change depots. Otherwise they are exact.
"""

from typing import Any

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import inline, step
from irpkit.heuristics.arcs import arc, arc_into, straight_arc
from irpkit.heuristics.routes import Routes
from irpkit.heuristics.violations import overload
from irpkit.problems.mdvrp.arrays import PADDED_LANES, WIDTH, Rules
from irpkit.problems.mdvrp.costs import overloads

# The bits that a multiple of WIDTH up to PADDED_LANES can have. A mask that also clears the higher bits
# shows the compiler that the loops over the lanes are short.
VECTOR_BITS = 2 ** PADDED_LANES.bit_length() - WIDTH


@inline
def whole_vectors(count: int) -> Any:
    """The count, rounded up. The lanes beyond it hold old figures, and their results are ignored."""
    return np.uint32((count + WIDTH - 1) & VECTOR_BITS)


@inline
def fill_lane(plan: Routes, lanes: Any, lane: int, neighbour: int, span: float) -> None:
    """Copy what the moves need of a neighbour, whose route's running sums must be up to date."""
    node = plan.nodes[neighbour]
    before = plan.nodes[node.prev]
    after = plan.nodes[node.next]
    route = plan.routes[np.uint32(node.route)]
    lanes.node[lane] = neighbour
    lanes.before[lane] = node.prev
    lanes.after[lane] = node.next
    lanes.route[lane] = node.route
    lanes.span[lane] = span
    lanes.x[lane] = node.x
    lanes.y[lane] = node.y
    lanes.x_before[lane] = before.x
    lanes.y_before[lane] = before.y
    lanes.x_after[lane] = after.x
    lanes.y_after[lane] = after.y
    lanes.edge[lane] = node.edge
    lanes.edge_before[lane] = before.edge
    lanes.demand[lane] = node.demand
    lanes.through[lane] = node.through
    lanes.load[lane] = route.load
    lanes.warp[lane] = route.warp
    lanes.ready[lane] = node.ready
    lanes.due[lane] = node.due
    lanes.service[lane] = node.service
    lanes.leave[lane] = node.leave
    lanes.leave_before[lane] = before.leave
    lanes.latest[lane] = node.latest
    lanes.latest_after[lane] = after.latest
    lanes.warp_to[lane] = node.warp_before
    lanes.warp_to_before[lane] = before.warp_before
    lanes.warp_from[lane] = node.warp_after
    lanes.warp_from_after[lane] = after.warp_after


@step
def measure(plan: Routes, node: Any, others: Any, inwards: bool, count: int, lengths: Array) -> None:
    """Write the arcs from a node to the `others`, or `inwards` from them. Those are (nodes, xs, ys)."""
    numbers, xs, ys = others
    roads = plan.roads
    if roads.straight:
        x = node.x
        y = node.y
        for lane in range(whole_vectors(count)):
            lengths[lane] = straight_arc(roads, x - xs[lane], y - ys[lane])
        return
    for lane in range(count):
        other = plan.nodes[numbers[lane]]
        lengths[lane] = arc_into(roads, node, other) if inwards else arc(roads, node, other)


@inline
def warp_at(arrival: float, times: tuple[float, float, float], on: float, latest: float) -> float:
    """The warp at a stop with these `times` (ready, due, service), and at the next, `on` away from it."""
    ready, due, service = times
    leave = max(min(arrival, due), ready) + service
    return max(0.0, arrival - due) + max(0.0, leave + on - latest)


@step
def _measure_around(plan: Routes, lanes: Any, node: Any, count: int) -> None:
    """Set the arcs that the moves may add between the customer's route and the neighbours'."""
    own_before = plan.nodes[node.prev]
    own_after = plan.nodes[node.next]
    neighbours = (lanes.node, lanes.x, lanes.y)
    befores = (lanes.before, lanes.x_before, lanes.y_before)
    afters = (lanes.after, lanes.x_after, lanes.y_after)
    inwards = count > 0  # true, but not a literal, for which numba would compile `measure` once more
    outwards = not inwards
    measure(plan, node, neighbours, inwards, count, lanes.back)
    measure(plan, node, befores, inwards, count, lanes.into_customer)
    measure(plan, node, afters, outwards, count, lanes.from_customer)
    measure(plan, own_before, neighbours, outwards, count, lanes.into_neighbour)
    measure(plan, own_after, neighbours, inwards, count, lanes.from_neighbour)
    measure(plan, own_after, befores, inwards, count, lanes.to_own_tail)
    measure(plan, own_before, afters, outwards, count, lanes.from_own_head)


@step
def screen(plan: Routes, rules: Rules, node: Any, leaving: float, count: int) -> None:
    """Bound the change in cost by relocating the customer, swapping it or swapping tails, in each lane.

    `leaving` is the change if it leaves its route. A lane on its own route gets no valid bound.
    """
    lanes = rules.lanes[0]
    _measure_around(plan, lanes, node, count)
    # Nothing but the lanes may be read in the loop, or the compiler must assume that writing changes it.
    capacity = rules.capacity
    on_load = rules.penalties[0].load
    on_warp = rules.penalties[0].warp
    load = plan.routes[node.route].load
    at_home = on_load * overload(capacity, load) + on_warp * plan.routes[node.route].warp
    demand = node.demand
    through = node.through
    times = (node.ready, node.due, node.service)
    edge = node.edge
    leave = node.leave
    latest = node.latest
    warp_to = node.warp_before
    warp_from = node.warp_after
    edge_before = plan.nodes[node.prev].edge
    leave_before = plan.nodes[node.prev].leave
    warp_to_before = plan.nodes[node.prev].warp_before
    latest_after = plan.nodes[node.next].latest
    warp_from_after = plan.nodes[node.next].warp_after
    for lane in range(whole_vectors(count)):
        span = lanes.span[lane]
        back = lanes.back[lane]
        into = lanes.into_customer[lane]
        out = lanes.from_customer[lane]
        both = load + lanes.load[lane]
        away = on_load * overload(capacity, lanes.load[lane]) + on_warp * lanes.warp[lane]

        # The customer goes behind the neighbour, or ahead of it.
        warp = warp_at(lanes.leave[lane] + back, times, out, lanes.latest_after[lane])
        warp += lanes.warp_to[lane] + lanes.warp_from_after[lane]
        behind = back + out - lanes.edge[lane] + on_warp * warp
        warp = warp_at(lanes.leave_before[lane] + into, times, span, lanes.latest[lane])
        warp += lanes.warp_to_before[lane] + lanes.warp_from[lane]
        ahead = into + span - lanes.edge_before[lane] + on_warp * warp
        shift = leaving + min(behind, ahead) + on_load * overload(capacity, lanes.load[lane] + demand)

        # The two change places.
        theirs = (lanes.ready[lane], lanes.due[lane], lanes.service[lane])
        arrival = leave_before + lanes.into_neighbour[lane]
        warp = warp_at(arrival, theirs, lanes.from_neighbour[lane], latest_after)
        warp += warp_at(lanes.leave_before[lane] + into, times, out, lanes.latest_after[lane])
        warp += lanes.warp_to_before[lane] + lanes.warp_from_after[lane] + warp_to_before + warp_from_after
        swap = into + out + lanes.into_neighbour[lane] + lanes.from_neighbour[lane]
        swap -= edge_before + edge + lanes.edge_before[lane] + lanes.edge[lane]
        swap += on_warp * warp + on_load * overloads(capacity, load - demand + lanes.demand[lane], both)

        # The neighbour and the rest of its route follow the customer.
        rest = lanes.load[lane] - lanes.through[lane]
        warp = max(0.0, leave + span - lanes.latest[lane])
        warp += max(0.0, lanes.leave_before[lane] + lanes.to_own_tail[lane] - latest_after)
        warp += warp_to + lanes.warp_from[lane] + lanes.warp_to_before[lane] + warp_from_after
        leads = span + lanes.to_own_tail[lane] - edge - lanes.edge_before[lane]
        leads += on_warp * warp + on_load * overloads(capacity, through + lanes.demand[lane] + rest, both)

        # The customer and the rest of its route follow the neighbour.
        warp = max(0.0, lanes.leave[lane] + back - latest)
        warp += max(0.0, leave_before + lanes.from_own_head[lane] - lanes.latest_after[lane])
        warp += lanes.warp_to[lane] + warp_from + warp_to_before + lanes.warp_from_after[lane]
        follows = back + lanes.from_own_head[lane] - edge_before - lanes.edge[lane]
        follows += on_warp * warp + on_load * overloads(capacity, through - demand + rest, both)

        lanes.bound[lane] = min(shift, min(swap, min(leads, follows)) - at_home) - away
