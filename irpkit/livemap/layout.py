"""Where places are drawn."""

import math

import numpy as np

from irpkit.core.distances import Array, shortest_from
from irpkit.core.model import Instance

LANDMARKS = 50
LAID_OUT = "No coordinates: laid out from the distance matrix"


def has_coordinates(instance: Instance) -> bool:
    return all(place.x is not None and place.y is not None for place in instance.places)


def coordinates(instance: Instance) -> Array:
    """The places' own, or else points whose distances are close to those of the matrix."""
    if has_coordinates(instance):
        return np.array([(place.x, place.y) for place in instance.places])
    return _scaled(np.array(instance.matrix))


def narrowing(instance: Instance, points: Array) -> float:
    """The length of a unit of x, in units of y."""
    on_globe = instance.metric == "haversine"
    return max(0.1, math.cos(math.radians(points[:, 1].mean()))) if on_globe else 1.0


def _scaled(matrix: Array) -> Array:
    """Landmark multidimensional scaling (de Silva and Tenenbaum, 2004), on the shorter of the two ways."""
    matrix = np.minimum(matrix, matrix.T)
    marks = np.linspace(0, len(matrix) - 1, min(len(matrix), LANDMARKS)).round().astype(int)
    rows = np.array([shortest_from(matrix, mark) for mark in marks])  # detours avoid closed roads
    squares = np.minimum(rows, 2 * rows[np.isfinite(rows)].max()) ** 2
    squares -= squares[:, marks].mean(axis=1, keepdims=True)
    among = squares[:, marks]
    values, vectors = np.linalg.eigh(-0.5 * (among - among.mean(axis=0)))
    values, vectors = values[:-3:-1], vectors[:, :-3:-1]
    spread = np.sqrt(np.where(values > 1e-9 * values[0], values, np.inf))
    return -0.5 * squares.T @ (vectors / spread)
