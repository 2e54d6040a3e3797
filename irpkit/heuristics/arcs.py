"""The length of an arc in a kernel: from the nodes' coordinates, or else from a matrix.

From a few hundred places on, a square root is faster than a matrix that does not fit in the cache. The
metric is told by flags, since a choice among numbers compiles to a slow jump.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.jit import fields, inline, table
from irpkit.core.model import EARTH_RADIUS_KM

POINT = [*fields("x y z"), ("place", "i8")]  # a node's coordinates, and its row of the matrix
ROUNDINGS = {
    "euclidean": (0.0, 0.0, 1.0),
    "rounded": (1.0, 0.5 + 1e-9, 1.0),
    "truncated": (10.0, 1e-9, 0.1),
    "nint": (1.0, 0.5, 1.0),
    "ceiling": (-1.0, 1e-9, -1.0),  # rounding up is rounding the negative down
    "att": (-1 / math.sqrt(10), 1e-9, -1.0),
}


class Roads(NamedTuple):
    out: Array  # the matrix, if there is one
    into: Array  # its transpose, so that the arcs into a place lie together too
    symmetric: bool = False  # whether every arc is as long as its reverse
    straight: bool = False  # whether distances are Euclidean, rounded or not
    manhattan: bool = False  # with neither flag and no matrix, distances are great circles
    rounding: tuple[float, float, float] = (0.0, 0.0, 1.0)  # (a, b, c) makes d into c * floor(a * d + b)


def roads_of(distances: Distances) -> Roads:
    matrix, metric, none = distances.matrix, distances.metric, np.zeros((0, 0))
    if matrix is None:
        factor, shift, unit = ROUNDINGS.get(metric, ROUNDINGS["euclidean"])
        rounding = factor, shift, unit / distances.speed
        return Roads(none, none, True, metric in ROUNDINGS, metric == "manhattan", rounding)
    symmetric = bool(np.array_equal(matrix, matrix.T))
    return Roads(matrix, matrix if symmetric else matrix.T.copy(), symmetric)


def points_of(distances: Distances) -> Any:
    points = table(len(distances.x), POINT)
    (points["x"], points["y"], points["z"]), points["place"] = distances.points().T, range(len(points))
    return points


@inline
def arc(roads: Roads, a: Any, b: Any) -> float:
    """The length of the arc from node a to node b."""
    return _between(roads, roads.out, a, b)


@inline
def arc_into(roads: Roads, b: Any, a: Any) -> float:
    """The length of the arc from a to b. With a matrix, it is faster than `arc` where only a varies."""
    return _between(roads, roads.into, b, a)


@inline
def straight_arc(roads: Roads, dx: float, dy: float) -> float:
    """The Euclidean length of an arc with these differences in coordinates, as the metric rounds it."""
    factor, shift, unit = roads.rounding
    length = math.sqrt(dx * dx + dy * dy)
    return unit * (np.floor(length * factor + shift) if factor else length)


@inline
def _between(roads: Roads, matrix: Array, a: Any, b: Any) -> float:
    """The distance by the instance's metric, or else the entry of `matrix` in a's row and b's column."""
    dx = a.x - b.x
    dy = a.y - b.y
    unit = roads.rounding[2]
    if roads.straight:
        return straight_arc(roads, dx, dy)
    if len(matrix):
        return matrix[a.place, b.place]
    if roads.manhattan:
        return unit * (abs(dx) + abs(dy))
    chord = math.sqrt(dx * dx + dy * dy + (a.z - b.z) * (a.z - b.z))
    return unit * 2 * EARTH_RADIUS_KM * math.asin(min(1.0, chord / 2))
