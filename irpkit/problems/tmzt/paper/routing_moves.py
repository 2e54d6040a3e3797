"""Sections 5.4 and 5.6: the three routing neighbourhoods and their tabu lists.

A routing move's four changes are kept until one of its legs changes. The weights change every
iteration, so each zone keeps the moves that are best under some weights: a short Pareto front.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, step, table
from irpkit.core.model import SLACK
from irpkit.heuristics.chance import uniform
from irpkit.problems.tmzt.arrays import Network
from irpkit.problems.tmzt.paper.legs import NONE, Legs, perform, value

RELOCATE, EXCHANGE, TWO_OPT = range(3)
CHANGE = fields("cost overload warp missed")
KNOWN = [*CHANGE, ("tabu", "i8")]  # the zone's clock until which the move is tabu
ENTRY = [*CHANGE, ("i", "i4"), ("j", "i4"), ("tabu", "?")]
ZONE = fields("first size clock changed", "i8") + [("tenure", "f8")]
LONGEST_FRONT = 400


class Memory(NamedTuple):
    zones: Any
    members: Array  # the customers, zone by zone
    known: Any  # by neighbourhood and pair; a customer's relocation tabu is on its own pair
    fronts: Any  # by neighbourhood and zone
    sizes: Array  # of the fronts
    seen: Array  # the version at which each front was made
    added: Array  # by pair, t_ij of section 5.7 and a stamp


@inline
def swap_of(p: Legs, kind: int, i: int, j: int) -> Any:
    """The routing move on customers i and j, as `value` takes it."""
    a, x, b, y = p.sites[i].leg, p.sites[i].position, p.sites[j].leg, p.sites[j].position
    if kind == RELOCATE:
        if a == b and y < x:
            return a, y + 1, y + 1, a, x, x + 1, False
        return a, x, x + 1, b, y + 1, y + 1, False
    if a == b:
        x, y = min(x, y), max(x, y)
    if kind == EXCHANGE:
        return a, x, x + 1, b, y, y + 1, False
    if a == b:
        return a, x + 1, y + 1, a, 0, 0, True
    return a, x + 1, p.legs[a].size, b, y + 1, p.legs[b].size, True


@inline
def changes_nothing(p: Legs, swap: Any) -> bool:
    a, a0, a1, b, b0, b1, twist = swap
    if a != b:
        ends = p.legs[a].next, p.legs[b].next
        zones = (
            -1 if ends[0] == NONE else p.legs[ends[0]].zone,
            -1 if ends[1] == NONE else p.legs[ends[1]].zone,
        )
        return twist and a0 == a1 and b0 == b1 and zones[0] == zones[1]
    return a1 - a0 < 2 if twist else a0 == a1 == b0


@inline
def may_drop(p: Legs, swap: Any, change: Any) -> bool:
    """No move opens a leg, so one may vanish only if that leaves its customers a lawful leg."""
    taker = p.legs[swap[3]]
    return taker.overload + change.overload + taker.warp + change.warp <= SLACK


@inline
def weighted(state: Any, change: Any) -> float:
    return (
        change.cost
        + state.alpha1 * change.overload
        + state.alpha2 * change.warp
        + state.alpha3 * change.missed
    )


@inline
def aspires(state: Any, cost: float, overload: float, warp: float, missed: float) -> bool:
    left = state.overload + overload + state.warp + warp + state.missed + missed
    return left <= SLACK and state.cost + cost < state.best - SLACK


@inline
def _covers(a: Any, b: Any) -> bool:
    return a.cost <= b.cost and a.overload <= b.overload and a.warp <= b.warp and a.missed <= b.missed


@inline
def is_tabu(p: Legs, m: Memory, kind: int, zone: int, i: int, j: int) -> bool:
    column = p.sites[i if kind == RELOCATE else j].column
    return m.known[kind, p.sites[i].row + column].tabu > m.zones[zone].clock


@step
def update_front(p: Legs, m: Memory, kind: int, zone: int) -> None:
    """Evaluate the moves on changed legs, and keep those that no move of the same status beats."""
    first, size, seen = m.zones[zone].first, m.zones[zone].size, m.seen[kind, zone]
    front, count, harmless = m.fronts[kind, zone], 0, math.inf
    for i in m.members[first : first + size]:
        stale = p.legs[p.sites[i].leg].changed > seen
        for j in m.members[first + (0 if kind == RELOCATE else p.sites[i].column + 1) : first + size]:
            if i == j:
                continue
            known = m.known[kind, p.sites[i].row + p.sites[j].column]
            if stale or p.legs[p.sites[j].leg].changed > seen:
                swap, known.cost = swap_of(p, kind, i, j), math.inf
                if not changes_nothing(p, swap):
                    known.cost, known.overload, known.warp, known.missed = value(p, swap)
                    if kind == RELOCATE and p.legs[swap[0]].size == 1 and not may_drop(p, swap, known):
                        known.cost = math.inf
            relieves = min(known.overload, known.warp, known.missed) < -1e-9
            if known.cost >= (math.inf if relieves else harmless):
                continue
            tabu, index = is_tabu(p, m, kind, zone, i, j), 0
            if not tabu and max(known.overload, known.warp, known.missed) <= 1e-9:
                harmless = min(harmless, known.cost)
            while index < count and not (front[index].tabu <= tabu and _covers(front[index], known)):
                index += 1
            if index < count:
                if index > 0:  # the ones that beat many move to the head
                    front[LONGEST_FRONT] = front[index]
                    front[index] = front[index // 2]
                    front[index // 2] = front[LONGEST_FRONT]
                continue
            kept = 0
            for index in range(count):
                if not (tabu <= front[index].tabu and _covers(known, front[index])):
                    front[kept] = front[index]
                    kept += 1
            entry, count = front[kept], min(LONGEST_FRONT, kept + 1)
            entry.cost = known.cost
            entry.overload = known.overload
            entry.warp = known.warp
            entry.missed = known.missed
            entry.i, entry.j, entry.tabu = i, j, tabu
    m.sizes[kind, zone], m.seen[kind, zone] = count, p.version[0]


@step
def routing_move(p: Legs, m: Memory, state: Any, rng: Array, kind: int) -> None:
    """Make the best move of a routing neighbourhood over all zones, or the first that improves."""
    for index in range(len(p.legs)):
        zone = m.zones[p.legs[index].zone]
        zone.changed = max(zone.changed, p.legs[index].changed)
    least, i, j = math.inf, NONE, NONE
    for zone in range(len(m.zones)):
        if m.zones[zone].changed > m.seen[kind, zone]:
            update_front(p, m, kind, zone)
        for index in range(m.sizes[kind, zone]):
            entry = m.fronts[kind, zone, index]
            if weighted(state, entry) < least and (
                not entry.tabu or aspires(state, entry.cost, entry.overload, entry.warp, entry.missed)
            ):
                least, i, j = weighted(state, entry), entry.i, entry.j
        if state.first_improvement and least < -SLACK:
            i, j = first_improving(p, m, state, kind, zone, i, j)
            break
    if i != NONE:
        swap = swap_of(p, kind, i, j)
        zone = m.zones[p.legs[swap[0]].zone]
        zone.clock += 1
        tenure = zone.tenure * (state.a3 + (state.a4 - state.a3) * uniform(rng))
        m.known[kind, p.sites[i].row + p.sites[i if kind == RELOCATE else j].column].tabu = (
            zone.clock + round(tenure)
        )
        count_arcs(p, m, swap[0], swap[3], -1)
        perform(p, swap)
        count_arcs(p, m, swap[0], swap[3], 1)


@step
def first_improving(
    p: Legs, m: Memory, state: Any, kind: int, zone: int, i: int, j: int
) -> tuple[int, int]:
    first, size = m.zones[zone].first, m.zones[zone].size
    for a in m.members[first : first + size]:
        for b in m.members[first + (0 if kind == RELOCATE else p.sites[a].column + 1) : first + size]:
            known = m.known[kind, p.sites[a].row + p.sites[b].column]
            if a != b and weighted(state, known) < -SLACK and not is_tabu(p, m, kind, zone, a, b):
                return a, b
    return i, j


@step
def count_arcs(p: Legs, m: Memory, a: int, b: int, when: int) -> None:
    """Before a move (-1), stamp the legs' arcs; after it, count those without the stamp."""
    for side in range(1 if a == b else 2):
        leg = b if side else a
        for position in range(1, p.legs[leg].size):
            index = p.sites[p.stops[leg, position - 1]].row + p.sites[p.stops[leg, position]].column
            if when < 0:
                m.added[index, 1] = m.zones[p.legs[leg].zone].clock
            elif m.added[index, 1] != m.zones[p.legs[leg].zone].clock:
                m.added[index, 0] += 1


def new_memory(network: Network, legs: Legs) -> Memory:
    zones = table(len(network.targets), ZONE)
    zones["size"] = np.bincount(network.zone_of, minlength=len(zones))
    zones["first"] = zones["size"].cumsum() - zones["size"]
    zones["tenure"] = np.log10(np.maximum(1, zones["size"]))
    return Memory(
        zones=zones,
        members=np.argsort(network.zone_of, kind="stable"),
        known=table(3 * len(legs.pairs), KNOWN).reshape(3, -1),
        fronts=table(3 * len(zones) * (LONGEST_FRONT + 1), ENTRY).reshape(3, len(zones), -1),
        sizes=np.zeros((3, len(zones)), np.int64),
        seen=np.zeros((3, len(zones)), np.int64),
        added=np.zeros((len(legs.pairs), 2), np.int64),
    )
