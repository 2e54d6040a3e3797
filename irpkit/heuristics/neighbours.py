"""Each customer's list of others, in the order in which they are worth trying beside it."""

from typing import Any

import numpy as np

from irpkit.core.distances import Array, Distances

LISTED = 100  # neighbours of each customer
WAIT, LATE = 0.1, 0.4  # the distance that a unit of waiting, and of lateness, counts as
ROWS = 2000  # at a time, so that temporaries stay small


def near_arcs(distances: Distances, first: int, count: int) -> tuple[Array, Array]:
    """For the customers, who are the places from `first` on: the nearest others, and the arcs to them."""
    neighbours, places = distances.nearest(first, LISTED), first + np.arange(count)
    spans = np.empty(neighbours.shape)
    for start in range(0, count, ROWS):
        rows = slice(start, start + ROWS)
        spans[rows] = distances.pairs(places[rows, None], places[neighbours[rows]])
    return neighbours, spans


def rank_by_windows(neighbours: Array, spans: Array, nodes: Any) -> None:
    """Rank a neighbour lower if visiting it next means waiting or being late (Vidal et al., 2013)."""
    ready, due, service = (nodes[name].copy() for name in ("ready", "due", "service"))

    def misfit(first: Array, second: Array, arc: Array) -> Array:
        waiting = ready[second] - (due[first] + service[first] + arc)
        lateness = ready[first] + service[first] + arc - due[second]
        return WAIT * np.maximum(0, waiting) + LATE * np.maximum(0, lateness)

    for start in range(0, len(nodes), ROWS):
        near, arcs = neighbours[start : start + ROWS], spans[start : start + ROWS]
        own = start + np.arange(len(near))[:, None]
        proximity = arcs + np.minimum(misfit(own, near, arcs), misfit(near, own, arcs))
        order = np.argsort(proximity, kind="stable")
        near[:], arcs[:] = np.take_along_axis(near, order, 1), np.take_along_axis(arcs, order, 1)
