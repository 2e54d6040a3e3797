"""SISR's string removal and annealing rule (Christiaens and Vanden Berghe, 2020), and 2-opt*."""

import math
from typing import Any

from irpkit.core.distances import Array
from irpkit.core.jit import inline, step
from irpkit.core.run import Slice
from irpkit.heuristics.chance import below, shuffle, uniform
from irpkit.heuristics.routes import NOWHERE, Routes, read_route, remove, write_route


@inline
def cooled(part: Slice, iteration: int) -> float:
    """How far this iteration is from hot, at 0, to cold, at 1."""
    return max((iteration - part.heated) * part.pace, part.clock)


@inline
def acceptance_threshold(rng: Array, part: Slice, iteration: int, start: float, end: float) -> float:
    """By how much this iteration may raise the cost: -T ln U, with T falling geometrically."""
    return -start * (end / start) ** cooled(part, iteration) * math.log(1.0 - uniform(rng))


@step
def remove_string(plan: Routes, rng: Array, customer: int, longest: float) -> None:
    """Remove consecutive customers around `customer`. Half the time a part in the middle stays."""
    nodes, customers = plan.nodes, plan.counts[0].customers
    size = plan.routes[nodes[customer].route].size
    length = min(size, 1 + int(uniform(rng) * min(size, longest)))
    spared = 0
    if 1 < length < size and uniform(rng) < 0.5:
        spared = 1 + below(rng, size - length)
    first = last = customer
    behind = below(rng, length + spared)
    for grown in range(length + spared - 1):
        backwards = grown < behind or nodes[last].next >= customers
        if backwards and nodes[first].prev < customers:
            first = nodes[first].prev
        else:
            last = nodes[last].next
    head = 1 + below(rng, length - 1)
    for taken in range(length):
        if taken < head:
            node, first = first, nodes[first].next
        else:
            node, last = last, nodes[last].prev
        remove(plan, node)


@step
def remove_strings(
    plan: Routes, rng: Array, neighbours: Array, centre: int, mean: float, longest: float
) -> None:
    """Remove one string from each of a few routes near `centre`, `mean` customers on average."""
    strings = 1 + int(uniform(rng) * max(1.0, 4 * mean / (1 + longest) - 1))
    remove_string(plan, rng, centre, longest)
    for index in range(neighbours.shape[1]):
        if plan.counts[0].touched >= strings:
            break
        customer = int(neighbours[centre, index])
        route = plan.nodes[customer].route
        if route != NOWHERE and not plan.routes[route].touched:
            remove_string(plan, rng, customer, longest)


@step
def order_removed(plan: Routes, rng: Array, keys: Array) -> None:
    """Shuffle the waiting customers, and sort them by a row of `keys` drawn at random."""
    waiting, count = plan.removed, plan.counts[0].removed
    shuffle(rng, waiting, count)
    sort_by(keys[below(rng, len(keys))], waiting, count, 1.0)


@inline
def sort_by(keys: Array, items: Array, count: int, way: float) -> None:
    """A stable sort of the first `count` items by rising keys, or with `way` -1 by falling ones."""
    for index in range(1, count):
        item = items[index]
        while index > 0 and way * keys[items[index - 1]] > way * keys[item]:
            items[index] = items[index - 1]
            index -= 1
        items[index] = item


@step
def swap_tails(plan: Routes, scratch: Any, first: int, second: int, mirrored: bool) -> None:
    """Cut two routes and rejoin them crosswise, so that node `second` follows node `first`.

    The route of `first` goes on with the rest of the other route (2-opt*), or, if `mirrored`, with
    the other's beginning driven backwards.
    """
    one, two = plan.nodes[first].route, plan.nodes[second].route
    a, b, joined = scratch[0], scratch[1], scratch[2]
    size_a, size_b = read_route(plan, one, a), read_route(plan, two, b)
    if mirrored:
        reverse(b, 0, size_b)
    cut_a, cut_b = 0, size_b
    for position in range(size_a):
        if a[position] == first:
            cut_a = position + 1
    for position in range(size_b):
        if b[position] == second:
            cut_b = position
    write_route(plan, one, joined, join(joined, a, cut_a, b, cut_b, size_b))
    count = join(joined, b, cut_b, a, cut_a, size_a)
    if mirrored:
        reverse(joined, 0, count)
    write_route(plan, two, joined, count)


@step
def join(into: Array, head: Array, head_end: int, tail: Array, start: int, end: int) -> int:
    """Write head[:head_end] and then tail[start:end]. Returns their length."""
    for position in range(head_end):
        into[position] = head[position]
    for position in range(start, end):
        into[head_end + position - start] = tail[position]
    return head_end + end - start


@step
def reverse(items: Array, start: int, end: int) -> None:
    """Reverse items[start:end] in place."""
    for offset in range((end - start) // 2):
        left, right = start + offset, end - 1 - offset
        items[left], items[right] = items[right], items[left]
