"""A first plan by the savings of Clarke and Wright (1964), between near neighbours only."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.jit import fields, inline, kernel, table
from irpkit.core.model import SLACK
from irpkit.heuristics.arcs import arc
from irpkit.heuristics.insertion import Search
from irpkit.heuristics.routes import Routes
from irpkit.problems.mdvrp.arrays import Rules

MOST_PAIRS = 3_000_000  # whose savings are ranked

# Customers are merged into strings. The fields from `partner` on are valid only at a string's two ends.
STRING = [
    *fields("before after", "i8"),  # the customers that it is linked to, or -1
    *fields("partner depot", "i8"),  # the string's other end, and its depot or -1
    *fields("load busy"),  # its load, and its time spent driving and serving
    *fields("end latest"),  # the earliest time that it can end, and the latest arrival at its first stop
]


def savings(plan: Routes, rules: Rules, work: Search, distances: Distances) -> Iterator[tuple[int, Any]]:
    """The routes, fullest first, as `Annealer.adopt_routes` takes them. They may outnumber the vehicles."""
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
    links, seen = strings[["before", "after"]].tolist(), set[int]()
    ends, depots = strings["partner"].tolist(), strings["depot"].tolist()
    for head in np.argsort(-strings["load"], kind="stable").tolist():
        starts = -1 in links[head] if rules.reversible else links[head][0] < 0
        if starts and head not in seen and depots[head] >= 0:
            seen.add(ends[head])
            path = [-1, head]
            while path[-1] >= 0:  # go on by the link that does not lead back
                path.append(sum(links[path[-1]]) - path[-2])
            yield depots[head], [customer + 1 for customer in path[1:-1]]


@kernel
def merge(plan: Routes, rules: Rules, strings: Any, firsts: Array, seconds: Array) -> None:
    """Go through the pairs of customers in order, and link those that are ends of different strings."""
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
    busy, end = a.busy + edge + b.busy, max(a.end + edge + b.busy, b.end)
    times = busy, end, min(a.latest, b.latest - edge - a.busy)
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
    """Whether a string from `head` to `tail`, served from the depot `home`, breaks a limit on time."""
    depot, (busy, end, latest) = plan.nodes[plan.counts[0].customers + rules.fleets[home]], times
    out, back = arc(plan.roads, depot, plan.nodes[head]), arc(plan.roads, plan.nodes[tail], depot)
    late = max(depot.ready + out - latest, max(end, depot.ready + out + busy) + back - depot.due)
    return max(late, out + max(busy, end - latest) + back - rules.max_duration) > SLACK
