"""What the route maps of all problems share."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from irpkit.core.model import Instance
from irpkit.livemap.layout import LAID_OUT, coordinates, has_coordinates, narrowing
from irpkit.viz.style import colour, plain, styled

MOST_LABELS, MOST_ARROWS = 30, 150
MARKERS = {"depot": "s", "supply point": "^", "waiting station": "P"}


def draw_places(instance: Instance, ax: Axes | None) -> Axes:
    """Customers as dots and other places as larger marks; labelled where there are few."""
    points, start = coordinates(instance), 0
    on_globe = instance.metric == "haversine"
    units = ("longitude (degrees)", "latitude (degrees)")
    x, y = units if on_globe else ("x (distance units)", "y (distance units)")
    x, y = (x, y) if has_coordinates(instance) else (LAID_OUT, "")
    ax = styled(ax, x, y, grid=False, height=6.0)
    ax.set_aspect(1 / narrowing(instance, points), adjustable="datalim")
    for kind, group in instance.groups().items():
        spots = points[start : start + len(group)]
        start += len(group)
        look: dict[str, Any] = {"s": min(16, max(1, 1500 / len(group))), "linewidths": 0}
        if kind != "customer":
            size = min(60, max(14, 900 / len(group)))
            look = {"s": size, "marker": MARKERS[kind], "edgecolors": "white"}
        ax.scatter(spots[:, 0], spots[:, 1], color="#222222", label=kind, zorder=3, **look)
        for number, (place, spot) in enumerate(zip(group, spots, strict=True), 1):
            text = place.name or (number if kind == "customer" else None)
            if text and len(group) <= MOST_LABELS:
                ax.annotate(plain(text), spot, (4, 4), textcoords="offset points", fontsize=8)
    return ax


def draw_paths(
    ax: Axes,
    instance: Instance,
    paths: Sequence[Sequence[int]],
    colours: Any = None,
    arrows: bool = False,
    **look: Any,
) -> None:
    """Lines through indices of `instance.places`, with `arrows` on the longest arc of each."""
    points = coordinates(instance)
    colours = colours or [colour(index) for index in range(len(paths))]
    look = {"linewidths": 1.4 if len(points) < 500 else 0.6} | look
    ax.add_collection(LineCollection([points[list(p)] for p in paths], colors=colours, **look))
    if not arrows or len(paths) > MOST_ARROWS:
        return
    for index, path in enumerate(paths):
        arcs = np.diff(points[list(path)], axis=0)
        if arcs.any():
            longest = np.hypot(*arcs.T).argmax()
            tail, head = (points[path[longest]] + share * arcs[longest] for share in (0.59, 0.6))
            shade = colours if isinstance(colours, str) else colours[index]
            style = {"arrowstyle": "-|>", "color": shade, "linewidth": 0, "mutation_scale": 18}
            ax.annotate("", head, tail, arrowprops=style | {"shrinkA": 0, "shrinkB": 0})
