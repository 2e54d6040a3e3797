"""Distance matrices and neighbour lists for the solvers."""

import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from irpkit.core.errors import InputError
from irpkit.core.model import EARTH_RADIUS_KM, Instance

Array = NDArray[Any]

MOST_PLACES = 20_000  # a full matrix of these takes 3.2 GB
CLOSED_LENGTH = 1e6  # the least length that the solvers give a closed road
BLOCK = 256  # rows at a time, so that temporaries stay small


class Distances:
    """Distances between indices of `instance.places`, computed when they are asked for."""

    def __init__(self, source: Instance | Array, speed: float = 1.0, others: float = 0.0) -> None:
        """From a matrix, which is used as it is, or from an instance. A speed makes its arcs times.

        `others` is the most that a plan costs besides its length, as a length. A closed road outweighs it.
        """
        self.matrix: Array | None
        self.speed = speed
        if isinstance(source, Instance):
            self.metric = source.metric
            self.matrix = (
                None if source.matrix is None else with_long_roads(np.array(source.matrix), others) / speed
            )
            self.x, self.y = np.array([(p.x, p.y) for p in source.places], dtype=float).T.copy()
        else:
            self.metric, self.matrix = "matrix", source
            self.x = self.y = np.zeros(len(source))

    def among(self, places: Array) -> "Distances":
        """The distances between some of the places, which are numbered anew in this order."""
        part = copy.copy(self)
        part.x = self.x[places]
        part.y = self.y[places]
        if self.matrix is not None:
            part.matrix = self.matrix[np.ix_(places, places)]
        return part

    def pairs(self, origins: Array, ends: Array) -> Array:
        if self.matrix is not None:
            return self.matrix[origins, ends]
        return (
            between(self.metric, self.x[origins], self.y[origins], self.x[ends], self.y[ends]) / self.speed
        )

    def block(self, origins: Array, ends: Array) -> Array:
        return np.ascontiguousarray(self.pairs(origins[:, None], ends))

    def along(self, path: Array) -> Array:
        return self.pairs(path[:-1], path[1:])

    def points(self) -> Array:
        """x, y and z: in the plane, or on the unit sphere, where chords grow with distances."""
        if self.metric != "haversine":
            return np.column_stack([self.x, self.y, np.zeros(len(self.x))])
        east, north = np.radians(self.x), np.radians(self.y)
        return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])

    def nearest(self, first: int, count: int) -> Array:
        """As `nearest`, among the places from `first` on. With coordinates it takes about linear time."""
        if self.matrix is not None:
            return nearest(self.matrix[first:, first:], count)
        from scipy.spatial import KDTree

        points = self.points()[first:]
        size = len(points)
        count = min(count, size - 1)
        lists = np.empty((size, count), np.uint32)
        if count == 0:
            return lists
        tree = KDTree(points)
        for start in range(0, size, 16 * BLOCK):
            rows = tree.indices[start : start + 16 * BLOCK]
            found = tree.query(points[rows], count + 1, p=1 if self.metric == "manhattan" else 2)[1]
            itself = found == rows[:, None]
            itself[:, -1] |= ~itself.any(axis=1)  # it may be lost among many in one spot
            lists[rows] = found[~itself].reshape(-1, count)
        return lists


def with_long_roads(matrix: Array, others: float) -> Array:
    """To the solvers a closed road costs far more than any plan. That only adds plans, so bounds hold."""
    closed = np.isinf(matrix)
    longest = matrix.max(where=~closed, initial=0)
    matrix[closed] = max(CLOSED_LENGTH, 20 * max(50, len(matrix)) * longest, 2 * others)
    return matrix


def longest_road(instance: Instance) -> float:
    """The longest open road, if any road is closed; else 0."""
    matrix = np.array(instance.matrix or [[0.0]])
    return float(matrix.max(where=np.isfinite(matrix), initial=0)) if np.isinf(matrix).any() else 0.0


def distance_matrix(instance: Instance, others: float = 0.0) -> Array:
    """All distances. `others` is as in `Distances`."""
    size = len(instance.places)
    if size > MOST_PLACES:
        raise InputError(f"the instance has {size:,} places; the solvers take {MOST_PLACES:,}")
    distances, places, matrix = Distances(instance, others=others), np.arange(size), np.empty((size, size))
    for start in range(0, size, BLOCK):
        matrix[start : start + BLOCK] = distances.block(places[start : start + BLOCK], places)
    return matrix


def between(metric: str, x1: Array, y1: Array, x2: Array, y2: Array) -> Array:
    """Distances between two arrays of points, which broadcast."""
    dx, dy = x1 - x2, y1 - y2
    if metric == "manhattan":
        return np.abs(dx) + np.abs(dy)
    if metric == "haversine":
        narrowing = np.cos(np.radians(y1)) * np.cos(np.radians(y2))
        chord = np.sin(np.radians(dy) / 2) ** 2 + narrowing * np.sin(np.radians(dx) / 2) ** 2
        return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(1.0, chord)))
    straight = np.sqrt(dx * dx + dy * dy)
    if metric == "rounded":
        return np.floor(straight + 0.5 + 1e-9)
    if metric == "nint":
        return np.floor(straight + 0.5)
    if metric == "ceiling":
        return np.abs(np.ceil(straight - 1e-9))  # 0, not -0
    if metric == "att":
        return np.abs(np.ceil(straight / np.sqrt(10) - 1e-9))
    return np.floor(10 * straight + 1e-9) / 10 if metric == "truncated" else straight


def transposed(instance: Instance, matrix: Array) -> Array:
    """`matrix` with the distances into a place as its rows; no copy where it is symmetric."""
    return matrix if instance.matrix is None else np.ascontiguousarray(matrix.T)


def nearest(matrix: Array, count: int) -> Array:
    """For each row of a square matrix, its `count` nearest other columns, nearest first."""
    size = len(matrix)
    count = min(count, size - 1)
    lists = np.empty((size, count), np.uint32)
    if count == 0:
        return lists
    for start in range(0, size, BLOCK):
        block = matrix[start : start + BLOCK].copy()
        rows = np.arange(len(block))
        block[rows, start + rows] = np.inf
        chosen = np.sort(np.argpartition(block, count - 1)[:, :count])
        order = np.argsort(np.take_along_axis(block, chosen, 1), kind="stable")
        lists[start : start + BLOCK] = np.take_along_axis(chosen, order, 1)
    return lists


def shortest_from(matrix: Array, source: int) -> Array:
    """Dijkstra's distances. A detour can beat an arc under rounding or in a user's matrix."""
    reach = matrix[source].copy()
    settled = np.zeros(len(matrix))
    for _ in range(len(matrix)):
        place = np.argmin(reach + settled)
        settled[place] = np.inf
        np.minimum(reach, reach[place] + matrix[place], out=reach)
    return reach
