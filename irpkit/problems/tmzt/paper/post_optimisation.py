"""Section 5.8: a local search on the incumbent by λ-interchange, CROSS exchange, 2-opt and Or-opt."""

from typing import Any

from irpkit.core.distances import Array
from irpkit.core.jit import inline, kernel, step
from irpkit.heuristics.chance import shuffle
from irpkit.problems.tmzt.paper.legs import Legs, perform, value

# Sizes of the two strings: the five λ-interchanges, then CROSS with any sizes.
ANY = -1
OPERATORS = ((1, 0), (1, 1), (2, 0), (2, 1), (2, 2), (ANY, ANY))


@kernel
def post_optimise(p: Legs, rng: Array, legs: Array, order: Array) -> None:
    """Descend within one zone, given by its legs, through feasible plans."""
    improved = True
    while improved:
        improved = False
        shuffle(rng, order, len(order))
        for operator in order:
            shuffle(rng, legs, len(legs))
            for a in legs:
                for b in legs:
                    while a != b and _exchange(p, a, b, OPERATORS[operator][0], OPERATORS[operator][1]):
                        improved = True
    for leg in legs:
        while _reorder(p, leg):
            pass


@step
def _gains(p: Legs, swap: Any) -> bool:
    """Make a swap if it saves cost and keeps the plan feasible, and tell whether it did."""
    cost, overload, warp, missed = value(p, swap)
    if cost < -1e-6 and overload + warp + missed <= 1e-9:
        perform(p, swap)
        return True
    return False


@step
def _exchange(p: Legs, a: int, b: int, one: int, two: int) -> bool:
    """Make the first improving exchange of `one` consecutive customers of leg a with `two` of leg b."""
    size_a = p.legs[a].size
    size_b = p.legs[b].size
    if size_b == 0:
        return False
    for a0 in range(size_a):
        for a1 in range(a0 + max(1, one), _last_end(a0, one, size_a) + 1):
            for b0 in range(size_b + 1):
                for b1 in range(b0 + max(0, two), _last_end(b0, two, size_b) + 1):
                    if _gains(p, (a, a0, a1, b, b0, b1, a == b)):
                        return True
    return False


@inline
def _last_end(start: int, count: int, size: int) -> int:
    """The furthest end of a string of `count` customers, or of ANY number, in a leg of this size."""
    if count == ANY:
        return size
    return min(size, start + count)


@step
def _reorder(p: Legs, leg: int) -> bool:
    """Make the first improving 2-opt or Or-opt move in a leg. Or-opt moves up to three customers."""
    size = p.legs[leg].size
    for start in range(size):
        for end in range(start + 2, size + 1):
            for middle in range(start, end):
                short = min(middle - start, end - middle) <= 3
                twist = middle == start
                if short and _gains(p, (leg, start, end if twist else middle, leg, middle, end, twist)):
                    return True
    return False
