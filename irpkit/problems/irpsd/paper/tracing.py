"""Section 5.2: from one period's flows to real tours."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

import numpy as np

from irpkit.core.distances import Array
from irpkit.problems.irpsd.arrays import TINY, Stops

Flow = tuple[int, int, float]  # from, to, quantity
Outgoing = dict[int, list[tuple[int, float]]]

INFEASIBLE = 1e9  # the big-M of (45)


def without_subtours(flows: list[Flow]) -> tuple[list[Flow], list[int]]:
    """Cancel the flow around cycles. Also returns the customers in topological order."""
    between = {(a, b): quantity for a, b, quantity in flows if a}
    while True:
        sorter = TopologicalSorter[int]({b: () for _, b, _ in flows})
        for a, b in between:
            sorter.add(b, a)
        try:
            order, from_depot = list(sorter.static_order()), [flow for flow in flows if not flow[0]]
            return from_depot + [(*arc, q) for arc, q in between.items()], order
        except CycleError as error:
            cycle = list(pairwise(error.args[1]))
            least = min(between[arc] for arc in cycle)
            for arc in cycle:
                between[arc] -= least
                if between[arc] < TINY:
                    del between[arc]


def trace(flows: list[Flow]) -> list[Stops]:
    """Follow the vehicles through the customers in order, matching arrivals with departures."""
    flows, order = without_subtours(flows)
    rank = {customer: index for index, customer in enumerate(order)}
    arriving = defaultdict[int, list[tuple[Stops, float]]](list)  # a tour so far, and its load
    leaving: Outgoing = defaultdict(list)
    tours: list[Stops] = []
    for a, b, quantity in flows:
        if a:
            leaving[a].append((b, quantity))
        else:
            tours.append([])
            arriving[b].append((tours[-1], quantity))
    for customer in order:
        loads = [load for _, load in arriving[customer]]
        onward = repaired(loads, leaving[customer], rank, leaving)
        for (tour, load), (there, quantity) in zip(arriving[customer], onward, strict=True):
            if load - quantity > TINY:
                tour.append((customer, load - quantity))
            if there:
                arriving[there].append((tour, quantity))
    return [tour for tour in tours if tour]


def match(loads: list[float], arcs: list[tuple[int, float]], leaving: Outgoing) -> Array:
    """The assignment problem (45)-(48): an outgoing arc for each arrival. An index past the end is none."""
    from scipy.optimize import linear_sum_assignment

    size = max(len(loads), len(arcs))
    costs, carried = np.zeros((size, size)), np.pad(loads, (0, size - len(loads)))
    for index, (there, quantity) in enumerate(arcs):
        smallest = min((flow for _, flow in leaving.get(there, ())), default=0.0)
        costs[:, index] = (carried < quantity - TINY) * (INFEASIBLE + np.maximum(0, smallest - carried))
    return linear_sum_assignment(costs)[1]


def repaired(
    loads: list[float], arcs: list[tuple[int, float]], rank: dict[int, int], leaving: Outgoing
) -> list[tuple[int, float]]:
    """Where each arriving vehicle goes next, and with what load. The depot, 0, ends its tour.

    As in Figure 3, goods that a vehicle lacks for its arc travel on one that has some to spare. That one
    goes to the earlier of its two next customers, and a new arc leads on from there to the later.
    """
    onward, lacking = [], []
    for vehicle, index in enumerate(match(loads, arcs, leaving).tolist()):
        there, quantity = arcs[index] if index < len(arcs) else (0, 0.0)
        carried = min(quantity, loads[vehicle]) if vehicle < len(loads) else 0.0
        onward.append((there, carried))
        lacking.append((there, quantity - carried))
    for wanted, quantity in lacking:
        for vehicle in sorted(range(len(loads)), key=lambda v: onward[v][1] - loads[v]):
            there, carried = onward[vehicle]
            if (extra := min(quantity, loads[vehicle] - carried)) > TINY:
                quantity -= extra
                first = min(there or wanted, wanted, key=rank.__getitem__)
                onward[vehicle] = first, carried + extra
                if there not in (0, wanted):
                    leaving[first].append((wanted, extra) if first == there else (there, carried))
    return onward[: len(loads)]
