"""The length of an arc in a kernel: from the nodes' coordinates, or else from a matrix.

From a few hundred places on, a square root is faster than a matrix that does not fit in the cache.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.jit import inline, step
from irpkit.core.model import EARTH_RADIUS_KM

MATRIX, EUCLIDEAN, ROUNDED, TRUNCATED, MANHATTAN, HAVERSINE = range(6)
METRICS = ("matrix", "euclidean", "rounded", "truncated", "manhattan", "haversine")
MOST_TABULATED = 3000  # places on the globe, whose distances are slow to compute


class Roads(NamedTuple):
    metric: int
    out: Array  # the matrix, if there is one
    into: Array  # its transpose, so that the arcs into a place lie together too
    symmetric: bool


def roads_of(distances: Distances) -> Roads:
    matrix, places = distances.matrix, np.arange(len(distances.x))
    if distances.metric == "haversine" and len(places) <= MOST_TABULATED:
        matrix = distances.block(places, places)
    if matrix is None:
        return Roads(METRICS.index(distances.metric), np.zeros((0, 0)), np.zeros((0, 0)), True)
    symmetric = distances.matrix is None or np.array_equal(matrix, matrix.T)
    return Roads(MATRIX, matrix, matrix if symmetric else matrix.T.copy(), symmetric)


@inline
def arc(roads: Roads, a: Any, b: Any) -> float:
    """From node a to node b."""
    return roads.out[a.place, b.place] if roads.metric == MATRIX else _measured(roads.metric, a, b)


@inline
def arc_into(roads: Roads, b: Any, a: Any) -> float:
    """The same, and faster where b stays and a varies."""
    return roads.into[b.place, a.place] if roads.metric == MATRIX else _measured(roads.metric, a, b)


@inline
def _measured(metric: int, a: Any, b: Any) -> float:
    dx, dy = a.x - b.x, a.y - b.y
    straight = math.sqrt(dx * dx + dy * dy)
    if metric == ROUNDED:
        return np.floor(straight + (0.5 + 1e-9))
    return straight if metric == EUCLIDEAN else _otherwise(metric, straight, a, b)


@step
def _otherwise(metric: int, straight: float, a: Any, b: Any) -> float:
    if metric == TRUNCATED:
        return np.floor(10 * straight + 1e-9) * 0.1
    if metric == MANHATTAN:
        return abs(a.x - b.x) + abs(a.y - b.y)
    return _on_the_globe(a.x, a.y, b.x, b.y)


@step
def _on_the_globe(x1: float, y1: float, x2: float, y2: float) -> float:
    narrowing = math.cos(math.radians(y1)) * math.cos(math.radians(y2))
    chord = math.sin(math.radians(y1 - y2) / 2) ** 2 + narrowing * math.sin(math.radians(x1 - x2) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(math.sqrt(min(1.0, chord)))
