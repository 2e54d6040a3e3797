"""Figures of multi-depot plans."""

from itertools import combinations, pairwise
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from irpkit.core.distances import between
from irpkit.livemap.layout import coordinates
from irpkit.problems.mdvrp.model import Instance, Solution
from irpkit.problems.plans import fitting_solution
from irpkit.viz.maps import draw_paths, draw_places
from irpkit.viz.style import GREY, colour


def _paths(instance: Instance, solution: Any) -> list[list[int]]:
    offset = len(instance.depots) - 1
    return [[r.depot - 1, *(offset + c for c in r.customers), r.depot - 1] for r in solution.routes]


def routes(instance: Instance, solution: Solution, ax: Axes | None) -> Axes:
    ax, paths = draw_places(instance, ax), _paths(instance, solution)
    draw_paths(ax, instance, paths, arrows=True)
    return ax


def links(instance: Instance, solution: Solution, ax: Axes | None, other: Any = None) -> Axes:
    """The plan in grey, and in colour the links between customers that the plan `other` has too."""
    ax, paths = draw_places(instance, ax), _paths(instance, solution)
    theirs = paths if other is None else _paths(instance, fitting_solution(instance, other))
    edges = {frozenset(edge) for path in theirs for edge in pairwise(path[1:-1])}
    shared = [edge for path in paths for edge in pairwise(path[1:-1]) if frozenset(edge) in edges]
    draw_paths(ax, instance, paths, GREY, linewidths=0.8)
    draw_paths(ax, instance, shared, colour(1), linewidths=2, label="shared link")
    ax.legend(handles=ax.collections[-1:], frameon=False, loc="upper right", fontsize=8)
    return ax


def sharing(instance: Instance, solution: Solution, ax: Axes | None, border: float = 0.65) -> Axes:
    """Zhang et al.'s sharing areas: what two depots both reach within `border` of their distance."""
    ax, points = draw_places(instance, ax), coordinates(instance)
    x, y = np.meshgrid(*np.linspace(points.min(axis=0), points.max(axis=0), 300).T)
    metric = "haversine" if instance.metric == "haversine" else "euclidean"
    for a, b in combinations(points[: len(instance.depots)], 2):
        farther = np.maximum(between(metric, x, y, a[0], a[1]), between(metric, x, y, b[0], b[1]))
        radius = border * between(metric, a[0], a[1], b[0], b[1])
        if farther.min() < radius:
            ax.contourf(x, y, farther, [-1, radius], colors=["#332288"], alpha=0.2)
    draw_paths(ax, instance, _paths(instance, solution), GREY, linewidths=0.6)
    return ax


VIEWS = {"routes": routes, "links": links, "sharing": sharing}
