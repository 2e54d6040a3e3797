"""A first plan by the savings of Clarke and Wright (1964), between near neighbours only."""

from typing import Any

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.jit import fields, inline, kernel, table
from irpkit.core.model import SLACK
from irpkit.heuristics.arcs import arc
from irpkit.heuristics.insertion import Search
from irpkit.heuristics.routes import Routes, in_a_row
from irpkit.problems.mdvrp.arrays import Rules

MOST_PAIRS = 3_000_000

# A customer's links, and at the two ends of a string its other end and totals: the time driving and
# serving, the earliest end, and the latest arrival.
STRING = fields("before after partner depot", "i8") + fields("load busy end latest")


def savings(plan: Routes, rules: Rules, work: Search, distances: Distances) -> tuple[Array, Array]:
    """The routes' customers in a row, and each route's size. A small fleet takes the fullest."""
    count, fleets = len(plan.removed), np.diff(rules.fleets)
    nodes, strings = plan.nodes[:count], table(count, STRING)
    homes = work.depots[np.arange(count), (fleets[work.depots] > 0).argmax(axis=1)]
    strings["before"] = strings["after"] = -1
    strings["partner"], strings["depot"] = np.arange(count), homes
    strings["load"], strings["busy"] = nodes["demand"], nodes["service"]
    strings["end"], strings["latest"] = nodes["ready"] + nodes["service"], nodes["due"]
    near, places = work.neighbours[:, : MOST_PAIRS // count], nodes["place"]
    loss = work.spans[:, : near.shape[1]] - distances.pairs(homes, places)[near]
    loss -= distances.pairs(places, homes)[:, None]
    order = np.argsort(loss, axis=None, kind="stable")[: (loss <= 0).sum()]
    merge(plan, rules, strings, order // max(1, near.shape[1]), near.ravel()[order].astype(np.int64))
    links, ends = strings[["before", "after"]].tolist(), strings["partner"].tolist()
    paths: list[list[int]] = [[] for _ in plan.routes]
    free, seen = rules.fleets.tolist(), set[int]()
    for head in np.argsort(-strings["load"], kind="stable").tolist():
        depot = strings["depot"][head]
        if (-1 in links[head] if rules.reversible else links[head][0] < 0) and head not in seen:
            seen.add(ends[head])
            if depot >= 0 and free[depot] < rules.fleets[depot + 1]:
                paths[free[depot]], free[depot] = _walk(links, head), free[depot] + 1
    return in_a_row(paths)


def _walk(links: list[tuple[int, int]], head: int) -> list[int]:
    path = [-1, head]
    while path[-1] >= 0:
        path.append(sum(links[path[-1]]) - path[-2])
    return path[1:-1]


@kernel
def merge(plan: Routes, rules: Rules, strings: Any, firsts: Array, seconds: Array) -> None:
    for customer in range(len(strings)):
        a = strings[customer]
        if _late(plan, rules, a.depot, customer, customer, (a.busy, a.end, a.latest)):
            a.depot = -1  # its nearest depot will not do, so it is inserted later
    for pair in range(len(firsts)):
        first, second = firsts[pair], seconds[pair]
        a, b = strings[first], strings[second]
        ends = a.after < 0 or (rules.reversible and a.before < 0)
        starts = b.before < 0 or (rules.reversible and b.after < 0)
        if ends and starts and a.partner != second and a.depot == b.depot >= 0:
            _join(plan, rules, strings, first, second)


@inline
def _join(plan: Routes, rules: Rules, strings: Any, first: int, second: int) -> None:
    """Let one string follow another, if one vehicle can serve both."""
    a, b = strings[first], strings[second]
    edge, head, tail = arc(plan.roads, plan.nodes[first], plan.nodes[second]), a.partner, b.partner
    times = (
        a.busy + edge + b.busy,
        max(a.end + edge + b.busy, b.end),
        min(a.latest, b.latest - edge - a.busy),
    )
    load = a.load + b.load
    excess = max(load - rules.capacity, a.end + edge - b.latest)
    if excess > SLACK or _late(plan, rules, a.depot, head, tail, times):
        return
    a.before, a.after = (a.before, second) if a.after < 0 else (second, a.after)
    b.before, b.after = (first, b.after) if b.before < 0 else (b.before, first)
    for this, that in ((head, tail), (tail, head)):
        string = strings[this]
        string.partner, string.load = that, load
        string.busy, string.end, string.latest = times


@inline
def _late(plan: Routes, rules: Rules, home: int, head: int, tail: int, times: Any) -> bool:
    depot, (busy, end, latest) = plan.nodes[plan.counts[0].customers + rules.fleets[home]], times
    out, back = arc(plan.roads, depot, plan.nodes[head]), arc(plan.roads, plan.nodes[tail], depot)
    late = max(depot.ready + out - latest, max(end, depot.ready + out + busy) + back - depot.due)
    return max(late, out + max(busy, end - latest) + back - rules.longest) > SLACK
