"""A plan as legs chained into vehicles, and the value of any rearrangement in constant time.

For every two customers of a leg, the *piece* from one to the other is summed up in a few numbers (Vidal
et al., 2013). A move's new legs are concatenations of at most five pieces. The kernels call the plan `p`,
as the paper does.
"""

from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.errors import InputError
from irpkit.core.jit import fields, inline, kernel, step, table
from irpkit.heuristics.violations import join_windows
from irpkit.problems.tmzt.arrays import Moves, Network, move

NONE = -1
MOST_PAIRS = 8_000_000

SITE = [
    *fields("demand service ready due"),  # as in the instance
    ("from_supply", "f8"),  # the distance from its supply point
    *fields("bias added"),  # as in EXIT, for the arc from its supply point
    *fields("row column", "i8"),  # customers a and b of a zone have the entry pairs[a.row + b.column]
    *fields("leg position", "i8"),  # where it is in the plan
]
PAIR = [
    *fields("arc bias"),  # the distance from a to b, and diversification's penalty on that arc
    *fields("length biased"),  # the length of the piece from a to b, without and with those penalties
    *fields("load duration warp"),  # the piece's load, least duration and least time warp
    *fields("earliest latest"),  # the range of starts that give that duration and warp
]
EXIT = [  # the arc from a leg's last customer, or from the garage, to a target
    ("bias", "f8"),  # diversification's penalty on it
    ("added", "f8"),  # how often a move has added it
]
LEG = [
    *fields("length biased"),  # up to the last customer, without and with diversification's penalties
    *fields("overload warp"),  # the load over the capacity, and the time warp at customers
    ("end", "f8"),  # when it leaves its last customer
    *fields("onward missed"),  # the cost of the move to its target, and by how much that misses the window
    *fields("zone size", "i8"),  # its supply point, and its number of customers; 0 if it has been dropped
    *fields("next prev", "i8"),  # the vehicle's legs after and before it, or NONE
    ("changed", "i8"),  # the plan's version when the values of its moves last changed
]


class Legs(NamedTuple):
    sites: Any  # a table of SITE
    pairs: Any  # a table of PAIR
    legs: Any  # a table of LEG
    stops: Array  # by leg, its customers; two more rows are scratch space
    leaves: Array  # by supply point, when loading ends
    moves: Moves  # from last customers to targets
    capacity: float  # of a vehicle
    version: Array  # one number, which rises with every change
    exits: Any  # EXIT by customer and target; the row after the customers' is for leaving the garage
    removal: Array  # one number, diversification's penalty on each arc that a move removes


def empty_legs(network: Network, count: int) -> Legs:
    """Room for `count` legs."""
    sizes = [len(customers) for customers in network.zones.values()]
    if (cells := sum(size**2 for size in sizes)) > MOST_PAIRS:
        raise InputError(
            f"`paper` takes up to {MOST_PAIRS:,} pairs of customers within zones; use `search`"
        )
    sites, pairs, start = table(len(network.sites), SITE), table(cells, PAIR), 0
    for name in network.sites.dtype.names:
        sites[name] = network.sites[name]
    for (supply, customers), size in zip(network.zones.items(), sizes, strict=True):
        matrix = network.zone_matrix(supply)
        pairs["arc"][start : start + size**2] = matrix[1:, 1:].ravel()
        sites["from_supply"][customers], sites["column"][customers] = matrix[0, 1:], np.arange(size)
        sites["row"][customers], start = start + size * np.arange(size), start + size**2
    stops = np.zeros((count + 2, max(sizes)), np.int32)
    legs, version = table(count, LEG), np.ones(1, np.int64)
    exits = table((len(sites) + 1) * len(network.targets), EXIT).reshape(len(sites) + 1, -1)
    given = network.leaves, network.moves, network.capacity
    return Legs(sites, pairs, legs, stops, *given, version, exits, np.zeros(1))


@inline
def pair(p: Legs, a: int, b: int) -> Any:
    """The entry for two customers of one zone."""
    return p.pairs[p.sites[a].row + p.sites[b].column]


@inline
def zone_of(p: Legs, leg: int) -> int:
    """A leg's supply point. For NONE it is 0, the garage."""
    return 0 if leg == NONE else p.legs[leg].zone


@inline
def exit_of(p: Legs, before: int, after: int) -> Any:
    """The EXIT by which leg `after` follows leg `before`. NONE stands for the garage."""
    last = len(p.sites) if before == NONE else np.int64(p.stops[before, p.legs[before].size - 1])
    return p.exits[last, zone_of(p, after)]


@inline
def set_out(p: Legs, zone: int) -> Any:
    """An empty *walk*, which is a leg so far: last customer, time, length, biased length, load, warp."""
    return NONE, p.leaves[zone], 0.0, 0.0, 0.0, 0.0


@inline
def onto(p: Legs, walk: Any, first: int, last: int) -> Any:
    """Extend a walk by the piece from customer `first` to customer `last`."""
    here, time, length, biased, load, warp = walk
    arc = p.sites[first].from_supply
    bias = arc + p.sites[first].bias
    if here != NONE:
        joint = pair(p, here, first)
        arc, bias = joint.arc, joint.arc + joint.bias
    piece, time = pair(p, first, last), time + arc
    warp += piece.warp + max(0.0, time - piece.latest)
    time = max(min(time, piece.latest), piece.earliest) + piece.duration - piece.warp
    length, biased = length + arc + piece.length, biased + bias + piece.biased
    return np.int64(last), time, length, biased, load + piece.load, warp


@inline
def through(p: Legs, walk: Any, leg: int, start: int, end: int) -> Any:
    """Extend a walk by a leg's positions from `start` up to `end`, if there are any."""
    return onto(p, walk, p.stops[leg, start], p.stops[leg, end - 1]) if start < end else walk


@inline
def joining(p: Legs, before: int, after: int) -> tuple[float, float]:
    """Cost and missed time of leg `after` following leg `before`. NONE stands for the garage."""
    target = zone_of(p, after)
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
        cost, missed = move(p.moves, here, time, zone_of(p, after))
    if p.removal[0]:  # exits have a bias only while removals have one
        cost -= exit_of(p, index, leg.next).bias
        if here == NONE:
            cost += exit_of(p, leg.prev, after).bias - exit_of(p, leg.prev, index).bias
        else:
            cost += p.exits[here, zone_of(p, after)].bias
    cost, overload = biased + cost - leg.biased - leg.onward, max(0.0, load - p.capacity) - leg.overload
    return cost, overload, warp - leg.warp, missed - leg.missed


@inline
def value(p: Legs, swap: Any) -> tuple[float, float, float, float]:
    """How a swap changes the cost, the overload, the time warp, and the time missed at targets.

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
    """Copy a leg's positions start:end into a row at `count`, forwards or backwards. Returns its size."""
    for offset in range(end - start):
        p.stops[row, count + offset] = p.stops[leg, start + offset if way > 0 else end - 1 - offset]
    return count + end - start


@step
def perform(p: Legs, swap: Any) -> None:
    """Make a swap, given as for `value`."""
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
    leg = p.legs[index]
    stops = p.stops[index]
    for start in range(leg.size):
        site = p.sites[stops[start]]
        site.leg = index
        site.position = start
        alone = pair(p, stops[start], stops[start])
        alone.load = site.demand
        alone.duration = site.service
        alone.earliest = site.ready
        alone.latest = site.due
        for way in (1, -1):
            beyond = leg.size if way > 0 else -1
            for end in range(start + way, beyond, way):
                _extend_piece(p, stops[start], stops[end - way], stops[end])
    whole = through(p, set_out(p, leg.zone), index, 0, leg.size)
    _, leg.end, leg.length, leg.biased, load, leg.warp = whole
    leg.overload = max(0.0, load - p.capacity)
    leg.onward = 0.0
    leg.missed = 0.0
    p.version[0] += 1
    leg.changed = p.version[0]


@inline
def _extend_piece(p: Legs, first: int, last: int, added: int) -> None:
    """Sum up the piece from `first` to `added`, from the one that ends a stop earlier, at `last`."""
    old = pair(p, first, last)
    joint = pair(p, last, added)
    new = pair(p, first, added)
    site = p.sites[added]
    offset = old.duration - old.warp + joint.arc
    earliest, latest, wait, warp = join_windows((old.earliest, old.latest), offset, (site.ready, site.due))
    new.length = old.length + joint.arc
    new.biased = old.biased + joint.arc + joint.bias
    new.load = old.load + site.demand
    new.warp = old.warp + warp
    new.duration = old.duration + joint.arc + wait + site.service
    new.earliest = earliest
    new.latest = latest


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
    """The plan's cost, overload, time warp, and time missed at targets."""
    cost = overload = warp = missed = 0.0
    for index in range(len(p.legs)):
        leg = p.legs[index]
        if leg.size:
            cost += leg.length + leg.onward + (p.moves.starting[leg.zone] if leg.prev == NONE else 0.0)
            overload, warp, missed = overload + leg.overload, warp + leg.warp, missed + leg.missed
    return cost, overload, warp, missed
