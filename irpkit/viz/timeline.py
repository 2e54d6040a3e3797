"""Gantt charts: one lane a vehicle."""

from collections.abc import Iterable
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from irpkit.viz.style import colour, plain, styled

COLOURS = {"driving": colour(5), "waiting": "#D9D9D9", "unloading": colour(1), "loading": colour(2)}
MOST_LABELS = 60


class Span(NamedTuple):
    lane: float  # vehicles count from 1
    start: float
    end: float
    kind: str
    label: str = ""


def draw_timeline(ax: Axes | None, spans: Iterable[Span], unit: str, height: float = 0.4) -> Axes:
    shown = [span for span in spans if span.end > span.start]
    lanes = round(max((span.lane for span in shown), default=1))
    ax = styled(ax, f"time ({unit})", "vehicle", grid=False, height=min(9, 2.2 + 0.4 * lanes))
    for index, kind in enumerate(dict.fromkeys(span.kind for span in shown)):
        boxes = [
            [(start, lane), (end, lane), (end, lane + height), (start, lane + height)]
            for lane, start, end, each, _ in shown
            if each == kind
        ]
        look: dict[str, Any] = {
            "facecolors": COLOURS.get(kind, colour(index + 3)),
            "label": plain(kind),
        }
        ax.add_collection(
            PolyCollection([[(x, y - height / 2) for x, y in b] for b in boxes], **look)
        )
    labelled = [span for span in shown if span.label]
    for lane, start, end, _, label in labelled if len(labelled) <= MOST_LABELS else ():
        ax.text(
            (start + end) / 2, lane - height / 2, plain(label), ha="center", va="bottom", size=7
        )
    ax.autoscale_view()
    ax.set(ylim=(lanes + 0.6, 0.3), xlim=(min((span.start for span in shown), default=0), None))
    ax.set_yticks(range(1, lanes + 1, 1 + lanes // 25))
    legend_below(ax)
    return ax


def legend_below(ax: Axes) -> None:
    if ax.get_legend_handles_labels()[0]:
        ax.legend(
            frameon=False,
            ncols=4,
            fontsize=8,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4.5,
        )
