"""A plan as legs chained into vehicles, and the value of any rearrangement in constant time.

For every two customers of a leg, the piece from one to the other is summed up in a few numbers
(Vidal et al., 2013). A move's new legs are at most five such pieces.
"""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.errors import InputError
from irpkit.core.jit import fields, inline, kernel, step, table
from irpkit.problems.tmzt.arrays import Moves, Network, move

NONE = -1
MOST_PAIRS = 8_000_000

SITE = fields("demand service ready due from_supply")
SITE += fields("row column leg position", "i8")  # pairs[a.row + b.column]
PAIR = fields("arc bias length biased load duration warp earliest latest")
LEG = fields("length biased overload warp end onward missed")
LEG += fields("zone size next prev changed", "i8")


class Legs(NamedTuple):
    sites: Any
    pairs: Any
    legs: Any
    stops: Array  # by leg; two more rows are scratch
    leaves: Array
    moves: Moves
    capacity: float
    version: Array  # a counter for the legs' `changed`


def empty_legs(network: Network, count: int) -> Legs:
    """Room for `count` legs."""
    sizes = [len(customers) for customers in network.zones.values()]
    if sum(size**2 for size in sizes) > MOST_PAIRS:
        raise InputError(
            f"`paper` takes up to {MOST_PAIRS:,} pairs of customers within zones; use `search`"
        )
    sites, pairs, start = (table(len(network.sites), SITE), table(sum(size**2 for size in sizes), PAIR), 0)
    for name in network.sites.dtype.names:
        sites[name] = network.sites[name]
    for (supply, customers), size in zip(network.zones.items(), sizes, strict=True):
        matrix = network.zone_matrix(supply)
        pairs["arc"][start : start + size**2] = matrix[1:, 1:].ravel()
        sites["from_supply"][customers], sites["column"][customers] = matrix[0, 1:], np.arange(size)
        sites["row"][customers], start = start + size * np.arange(size), start + size**2
    stops = np.zeros((count + 2, max(sizes)), np.int32)
    return Legs(
        sites,
        pairs,
        table(count, LEG),
        stops,
        network.leaves,
        network.moves,
        network.capacity,
        np.ones(1, np.int64),
    )


@inline
def pair(p: Legs, a: int, b: int) -> Any:
    return p.pairs[p.sites[a].row + p.sites[b].column]


# A walk is (last customer, time, length, length with the frequency bias, load, warp).
@inline
def set_out(p: Legs, zone: int) -> Any:
    return NONE, p.leaves[zone], 0.0, 0.0, 0.0, 0.0


@inline
def onto(p: Legs, walk: Any, first: int, last: int) -> Any:
    """Go on through the piece from customer `first` to customer `last`."""
    here, time, length, biased, load, warp = walk
    arc = bias = p.sites[first].from_supply
    if here != NONE:
        joint = pair(p, here, first)
        arc, bias = joint.arc, joint.arc + joint.bias
    piece, time = pair(p, first, last), time + arc
    warp += piece.warp + max(0.0, time - piece.latest)
    time = max(min(time, piece.latest), piece.earliest) + piece.duration - piece.warp
    return (
        np.int64(last),
        time,
        length + arc + piece.length,
        biased + bias + piece.biased,
        load + piece.load,
        warp,
    )


@inline
def through(p: Legs, walk: Any, leg: int, start: int, end: int) -> Any:
    """Go on through a leg's positions from `start` up to `end`, if there are any."""
    return onto(p, walk, p.stops[leg, start], p.stops[leg, end - 1]) if start < end else walk


@inline
def joining(p: Legs, before: int, after: int) -> tuple[float, float]:
    """Cost and missed time of leg `after` following leg `before`. NONE stands for the garage."""
    target = 0 if after == NONE else p.legs[after].zone
    if before == NONE:
        return p.moves.starting[target], 0.0
    leg = p.legs[before]
    return move(p.moves, p.stops[before, leg.size - 1], leg.end, target)


@inline
def _instead(p: Legs, index: int, walk: Any, after: int) -> tuple[float, float, float, float]:
    """The change if a leg became this walk and led on to leg `after`. An empty walk drops it."""
    leg = p.legs[index]
    here, time, _, biased, load, warp = walk
    if here == NONE:
        (cost, missed), (old, old_missed) = joining(p, leg.prev, after), joining(p, leg.prev, index)
        cost, missed = cost - old, missed - old_missed
    else:
        cost, missed = move(p.moves, here, time, 0 if after == NONE else p.legs[after].zone)
    overload = max(0.0, load - p.capacity)
    return (
        biased + cost - leg.biased - leg.onward,
        overload - leg.overload,
        warp - leg.warp,
        missed - leg.missed,
    )


@inline
def value(p: Legs, swap: Any) -> tuple[float, float, float, float]:
    """How cost, overload, customers' lateness and supply points' lateness change.

    A swap (a, a0, a1, b, b0, b1, twist) exchanges positions a0:a1 of leg a with b0:b1 of leg b, where
    a1 <= b0 if the legs are one. `twist` reverses a0:a1 within a leg, and between legs it also
    exchanges the rest of the two vehicles' days.
    """
    a, a0, a1, b, b0, b1, twist = swap
    one, two, start = p.legs[a], p.legs[b], set_out(p, p.legs[a].zone)
    walk = through(p, start, a, 0, a0)
    if a == b and twist:
        walk = onto(p, walk, p.stops[a, a1 - 1], p.stops[a, a0])
        return _instead(p, a, through(p, walk, a, a1, one.size), one.next)
    walk = through(p, walk, b, b0, b1)
    if a == b:
        walk = through(p, through(p, walk, a, a1, b0), a, a0, a1)
        return _instead(p, a, through(p, walk, a, b1, one.size), one.next)
    x = _instead(p, a, through(p, walk, a, a1, one.size), two.next if twist else one.next)
    walk = through(p, through(p, through(p, start, b, 0, b0), a, a0, a1), b, b1, two.size)
    y = _instead(p, b, walk, one.next if twist else two.next)
    return x[0] + y[0], x[1] + y[1], x[2] + y[2], x[3] + y[3]


@step
def _copy(p: Legs, row: int, count: int, leg: int, start: int, end: int, way: int) -> int:
    for offset in range(end - start):
        p.stops[row, count + offset] = p.stops[leg, start + offset if way > 0 else end - 1 - offset]
    return count + end - start


@step
def perform(p: Legs, swap: Any) -> None:
    a, a0, a1, b, b0, b1, twist = swap
    one, two, row = p.legs[a], p.legs[b], len(p.stops) - 2
    size = _copy(p, row, 0, a, 0, a0, 1)
    if a == b and twist:
        size = _copy(p, row, _copy(p, row, size, a, a0, a1, -1), a, a1, one.size, 1)
    elif a == b:
        size = _copy(p, row, _copy(p, row, size, a, b0, b1, 1), a, a1, b0, 1)
        size = _copy(p, row, _copy(p, row, size, a, a0, a1, 1), a, b1, one.size, 1)
    else:
        size = _copy(p, row, _copy(p, row, size, b, b0, b1, 1), a, a1, one.size, 1)
        other = _copy(p, row + 1, _copy(p, row + 1, 0, b, 0, b0, 1), a, a0, a1, 1)
        two.size = _copy(p, b, 0, row + 1, 0, _copy(p, row + 1, other, b, b1, two.size, 1), 1)
    one.size = _copy(p, a, 0, row, 0, size, 1)
    after_a, after_b = (two.next, one.next) if twist else (one.next, two.next)
    for leg, after in ((a, after_a), (b, after_b)):
        summarise(p, leg)
        join(p, leg if p.legs[leg].size else p.legs[leg].prev, after)


@step
def join(p: Legs, before: int, after: int) -> None:
    """Make one leg follow another, and mark those whose moves then have other values."""
    p.version[0] += 1
    if before != NONE:
        leg = p.legs[before]
        if NONE in (leg.next, after) or p.legs[leg.next].zone != p.legs[after].zone:
            leg.changed = p.version[0]
        leg.onward, leg.missed = joining(p, before, after)
        leg.next = after
    if after != NONE:
        p.legs[after].prev = before
        if p.legs[after].size == 1:  # only emptying a leg depends on the one before it
            p.legs[after].changed = p.version[0]


@step
def summarise(p: Legs, index: int) -> None:
    """Sum up every piece of a leg, in both directions, and the leg itself."""
    leg, stops = p.legs[index], p.stops[index]
    for start in range(leg.size):
        site = p.sites[stops[start]]
        site.leg, site.position = index, start
        alone = pair(p, stops[start], stops[start])
        alone.load = site.demand
        alone.duration = site.service
        alone.earliest = site.ready
        alone.latest = site.due
        for way in (1, -1):
            for end in range(start + way, leg.size if way > 0 else -1, way):
                old = pair(p, stops[start], stops[end - way])
                joint = pair(p, stops[end - way], stops[end])
                new, site = pair(p, stops[start], stops[end]), p.sites[stops[end]]
                reach = old.duration - old.warp + joint.arc
                wait = max(0.0, site.ready - reach - old.latest)
                warp = max(0.0, old.earliest + reach - site.due)
                new.length, new.biased = old.length + joint.arc, old.biased + joint.arc + joint.bias
                new.load, new.warp = old.load + site.demand, old.warp + warp
                new.duration = old.duration + joint.arc + wait + site.service
                new.earliest = max(site.ready - reach, old.earliest) - wait
                new.latest = min(site.due - reach, old.latest) + warp
    _, leg.end, leg.length, leg.biased, load, leg.warp = through(
        p, set_out(p, leg.zone), index, 0, leg.size
    )
    leg.overload, leg.onward, leg.missed = max(0.0, load - p.capacity), 0.0, 0.0
    p.version[0] += 1
    leg.changed = p.version[0]


@kernel
def refresh(p: Legs) -> None:
    """Derive all else from the legs' stops, sizes and successors."""
    for index in range(len(p.legs)):
        summarise(p, index)
        p.legs[index].prev = NONE
    for index in range(len(p.legs)):
        if p.legs[index].size:
            join(p, index, p.legs[index].next)


@inline
def totals(p: Legs) -> tuple[float, float, float, float]:
    cost = overload = warp = missed = 0.0
    for index in range(len(p.legs)):
        leg = p.legs[index]
        if leg.size:
            cost += leg.length + leg.onward + (p.moves.starting[leg.zone] if leg.prev == NONE else 0.0)
            overload, warp, missed = overload + leg.overload, warp + leg.warp, missed + leg.missed
    return cost, overload, warp, missed
