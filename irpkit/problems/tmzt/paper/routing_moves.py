"""Sections 5.4 and 5.6: the routing neighbourhoods (relocate, exchange and 2-opt) and their tabu lists.

A move is evaluated only if its lower bound from `screening` leaves it a chance, and its value is kept
until one of its legs changes. The penalty weights change in every iteration, so each zone keeps the moves
that are best under some weights: a short Pareto front.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.jit import fields, inline, kernel, step, table
from irpkit.core.model import SLACK
from irpkit.heuristics.chance import uniform
from irpkit.problems.tmzt.arrays import Network
from irpkit.problems.tmzt.paper.legs import NONE, Legs, exit_of, perform, value, zone_of
from irpkit.problems.tmzt.paper.screening import (
    EXCHANGE,
    RELOCATE,
    SPOT,
    TWO_OPT,
    fill_arcs,
    least_cost,
    locate,
)

CHANGE = fields("cost overload warp missed")  # what a move adds to each of the plan's totals
VALUE = [
    *CHANGE,
    ("version", "i8"),  # of the plan, when the move was evaluated
    ("tabu", "i8"),  # the zone's clock until which the move is tabu
]
ENTRY = [*CHANGE, ("i", "i4"), ("j", "i4"), ("tabu", "?")]  # of a front: the move on customers i and j
ZONE = [
    *fields("first size", "i8"),  # its part of `members`
    *fields("clock changed", "i8"),  # the routing moves made in it, and the latest version of its legs
    ("arcs", "i8"),  # where its matrix begins in `arcs`
    ("tenure", "f8"),  # the unit of its tabu tenures, log₁₀ of its size
]
LONGEST_FRONT = 400


class Memory(NamedTuple):
    zones: Any  # a table of ZONE, by supply point
    members: Array  # the customers, zone by zone
    values: Any  # VALUE by neighbourhood and pair; a customer's relocation is tabu on its pair with itself
    bounds: Array  # by neighbourhood and pair, a lower bound on the move's cost
    arcs: Array  # the zones' matrices for `screening`
    spots: Any  # of the zone that is being screened
    stale: Array  # that zone's columns whose legs have changed
    fronts: Any  # lists of ENTRY, by neighbourhood and zone
    sizes: Array  # of the fronts
    seen: Array  # the version at which each front was made
    added: Array  # by pair: how often the arc was added (t_ij of section 5.7), and a stamp for `count_arcs`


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
    """Whether a swap leaves every leg and its target as they are."""
    a, a0, a1, b, b0, b1, twist = swap
    if a != b:
        return twist and a0 == a1 and b0 == b1 and zone_of(p, p.legs[a].next) == zone_of(p, p.legs[b].next)
    return a1 - a0 < 2 if twist else a0 == a1 == b0


@step
def arcs_removed(p: Legs, kind: int, i: int, j: int) -> int:
    """How many arcs the move on customers i and j takes out of the plan. A reversed arc stays in it."""
    if kind == TWO_OPT:
        return 2
    a, b = p.sites[i], p.sites[j]
    one, two = p.legs[a.leg], p.legs[b.leg]
    both_last = a.position == one.size - 1 and b.position == two.size - 1
    same_exit = both_last and zone_of(p, one.next) == zone_of(p, two.next)
    if kind == RELOCATE:
        return 3 - same_exit + (one.size == 1)  # an emptied leg loses the way to its supply point too
    if a.leg == b.leg and abs(a.position - b.position) == 1:
        return 3
    both_first = a.position == 0 and b.position == 0
    return 4 - 2 * both_first - 2 * same_exit


@inline
def may_drop(p: Legs, swap: Any, change: Any) -> bool:
    """No move opens a leg, so one may be emptied only if the leg that takes its customer is feasible."""
    taker = p.legs[swap[3]]
    return taker.overload + change.overload + taker.warp + change.warp <= SLACK


@inline
def weighted(state: Any, change: Any) -> float:
    """A move's change in the penalised cost."""
    cost = change.cost + state.alpha1 * change.overload
    return cost + state.alpha2 * change.warp + state.alpha3 * change.missed


@inline
def aspires(state: Any, cost: float, overload: float, warp: float, missed: float) -> bool:
    """The aspiration criterion: whether these changes give a feasible plan that beats the incumbent."""
    left = state.overload + overload + state.warp + warp + state.missed + missed
    return left <= SLACK and state.cost + cost < state.best - SLACK


@inline
def _dominates(a: Any, b: Any) -> bool:
    """Whether move a is at least as good as b under all penalty weights."""
    return a.cost <= b.cost and a.overload <= b.overload and a.warp <= b.warp and a.missed <= b.missed


@inline
def is_tabu(p: Legs, m: Memory, kind: int, zone: int, i: int, j: int) -> bool:
    """Whether the move on customers i and j is tabu."""
    column = p.sites[i if kind == RELOCATE else j].column
    return m.values[kind, p.sites[i].row + column].tabu > m.zones[zone].clock


@kernel
def derive_arcs(p: Legs, m: Memory) -> None:
    """Fill in the zones' matrices for `screening`. Call this whenever the arcs' biases have changed."""
    for index in range(len(m.zones)):
        zone = m.zones[index]
        fill_arcs(p, m.members[zone.first : zone.first + zone.size], m.arcs[zone.arcs :])


@inline
def screen(p: Legs, m: Memory, kind: int, zone: int, members: Array) -> None:
    """Bound the moves on the legs that have changed since this neighbourhood last looked."""
    arcs, spots, seen, count = m.arcs[m.zones[zone].arcs :], m.spots, m.seen[kind, zone], 0
    locate(p, members, arcs, spots, kind)
    for column in range(len(members) - 1, -1, -1):
        if spots[column].changed > seen:
            m.stale[count] = column
            count += 1
    for i in range(len(members)):
        bounds, first = m.bounds[kind, p.sites[members[i]].row :], 0 if kind == RELOCATE else i + 1
        if spots[i].changed > seen:
            for j in range(first, len(members)):
                bounds[j] = least_cost(arcs, spots, kind, i, j)
        else:
            for j in m.stale[:count]:
                if j < first:
                    break
                bounds[j] = least_cost(arcs, spots, kind, i, j)
        bounds[i] = math.inf


@step
def evaluated(p: Legs, m: Memory, kind: int, i: int, j: int) -> Any:
    """The move's VALUE, computed anew if one of its legs has changed. That also tightens its bound."""
    index = p.sites[i].row + p.sites[j].column
    known = m.values[kind, index]
    if max(p.legs[p.sites[i].leg].changed, p.legs[p.sites[j].leg].changed) > known.version:
        swap, known.cost, known.version = swap_of(p, kind, i, j), math.inf, p.version[0]
        if not changes_nothing(p, swap):
            known.cost, known.overload, known.warp, known.missed = value(p, swap)
            if p.removal[0]:
                known.cost += p.removal[0] * arcs_removed(p, kind, i, j)
            if kind == RELOCATE and p.legs[swap[0]].size == 1 and not may_drop(p, swap, known):
                known.cost = math.inf
        relieves = known.cost < math.inf and min(known.overload, known.warp, known.missed) < -1e-9
        m.bounds[kind, index] = -math.inf if relieves else known.cost
    return known


@inline
def _next_below(values: Array, start: int, end: int, limit: float) -> int:
    """The first index from `start` on whose value is below `limit`, or else `end`."""
    index = max(0, start)
    while index + 4 <= end and (
        min(min(values[index], values[index + 1]), min(values[index + 2], values[index + 3])) >= limit
    ):
        index += 4
    while index < end and values[index] >= limit:
        index += 1
    return index


@step
def update_front(p: Legs, m: Memory, kind: int, zone: int) -> None:
    """Rebuild a zone's Pareto front. A tabu move cannot push out one that is allowed."""
    members = m.members[m.zones[zone].first : m.zones[zone].first + m.zones[zone].size]
    if kind == RELOCATE:  # so that each kind gets a loop of its own
        screen(p, m, RELOCATE, zone, members)
    elif kind == EXCHANGE:
        screen(p, m, EXCHANGE, zone, members)
    else:
        screen(p, m, TWO_OPT, zone, members)
    front, count = m.fronts[kind, zone], 0
    harmless = math.inf  # the least cost so far of a move that is allowed and adds no violation
    for i in members:
        bounds = m.bounds[kind, p.sites[i].row :]
        column = -1 if kind == RELOCATE else p.sites[i].column
        for _ in members:
            column = _next_below(bounds, column + 1, len(members), harmless)
            if column == len(members):
                break
            j = members[column]
            known = evaluated(p, m, kind, i, j)
            if bounds[column] >= harmless:
                continue
            tabu, index = is_tabu(p, m, kind, zone, i, j), 0
            if not tabu and max(known.overload, known.warp, known.missed) <= 1e-9:
                harmless = min(harmless, known.cost)
            while index < count and not (front[index].tabu <= tabu and _dominates(front[index], known)):
                index += 1
            if index < count:
                if index > 0:  # the ones that beat many move to the head
                    front[LONGEST_FRONT] = front[index]
                    front[index] = front[index // 2]
                    front[index // 2] = front[LONGEST_FRONT]
                continue
            kept = 0
            for index in range(count):
                if not (tabu <= front[index].tabu and _dominates(known, front[index])):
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
        state.examined += m.zones[zone].size * (m.zones[zone].size - 1) / (1 if kind == RELOCATE else 2)
    if i != NONE:
        swap = swap_of(p, kind, i, j)
        zone = m.zones[p.legs[swap[0]].zone]
        zone.clock += 1
        tenure = zone.tenure * (state.a3 + (state.a4 - state.a3) * uniform(rng))
        index = p.sites[i].row + p.sites[i if kind == RELOCATE else j].column
        m.values[kind, index].tabu = zone.clock + round(tenure)
        count_arcs(p, m, swap[0], swap[3], -1)
        old = ends_of(p, swap[0]), ends_of(p, swap[3])
        perform(p, swap)
        count_arcs(p, m, swap[0], swap[3], 1)
        count_ends(p, swap[0], old)
        if swap[3] != swap[0]:
            count_ends(p, swap[3], old)


@step
def first_improving(
    p: Legs, m: Memory, state: Any, kind: int, zone: int, i: int, j: int
) -> tuple[int, int]:
    """The customers of a zone's first improving move that is not tabu, or else i and j."""
    first = m.zones[zone].first
    end = first + m.zones[zone].size
    for a in m.members[first:end]:
        # The other moves are symmetric, so they take each pair once.
        first_partner = first if kind == RELOCATE else first + p.sites[a].column + 1
        for b in m.members[first_partner:end]:
            state.examined += 1
            if m.bounds[kind, p.sites[a].row + p.sites[b].column] < 0:
                gains = weighted(state, evaluated(p, m, kind, a, b)) < -SLACK
                if gains and not is_tabu(p, m, kind, zone, a, b):
                    return a, b
    return i, j


@step
def count_arcs(p: Legs, m: Memory, a: int, b: int, when: int) -> None:
    """Count the arcs that a move adds: stamp the legs' arcs before it (-1), and count the rest after."""
    changed_legs = 1 if a == b else 2
    for side in range(changed_legs):
        leg = b if side else a
        for position in range(1, p.legs[leg].size):
            index = p.sites[p.stops[leg, position - 1]].row + p.sites[p.stops[leg, position]].column
            if when < 0:
                m.added[index, 1] = m.zones[p.legs[leg].zone].clock
            elif m.added[index, 1] != m.zones[p.legs[leg].zone].clock:
                m.added[index, 0] += 1


@inline
def ends_of(p: Legs, index: int) -> tuple[int, int, int]:
    """A leg's first customer, its last customer and its target."""
    leg = p.legs[index]
    return p.stops[index, 0], p.stops[index, leg.size - 1], zone_of(p, leg.next)


@step
def count_ends(p: Legs, index: int, old: Any) -> None:
    """Count a leg's first and last arc as added, unless they are among the `old` ends of a move's legs."""
    if not p.legs[index].size:
        return
    first, last, target = ends_of(p, index)
    if first != old[0][0] and first != old[1][0]:
        p.sites[first].added += 1
    if (last, target) != old[0][1:] and (last, target) != old[1][1:]:
        exit_of(p, index, p.legs[index].next).added += 1


def new_memory(network: Network, legs: Legs) -> Memory:
    zones = table(len(network.targets), ZONE)
    zones["size"] = np.bincount(network.zone_of, minlength=len(zones))
    zones["first"] = zones["size"].cumsum() - zones["size"]
    zones["tenure"] = np.log10(np.maximum(1, zones["size"]))
    cells = (zones["size"] + 1) * (zones["size"] + len(zones))
    zones["arcs"] = cells.cumsum() - cells
    memory = Memory(
        zones=zones,
        members=np.argsort(network.zone_of, kind="stable"),
        values=table(3 * len(legs.pairs), VALUE).reshape(3, -1),
        bounds=np.zeros((3, len(legs.pairs))),
        arcs=np.zeros(cells.sum()),
        spots=table(zones["size"].max(), SPOT),
        stale=np.zeros(zones["size"].max(), np.uint32),
        fronts=table(3 * len(zones) * (LONGEST_FRONT + 1), ENTRY).reshape(3, len(zones), -1),
        sizes=np.zeros((3, len(zones)), np.int64),
        seen=np.zeros((3, len(zones)), np.int64),
        added=np.zeros((len(legs.pairs), 2), np.int64),
    )
    derive_arcs(legs, memory)
    return memory
