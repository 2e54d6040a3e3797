"""Gantt charts: one lane a vehicle."""

from itertools import cycle
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from irpkit.viz.style import legend_below, plain, styled

# None of these is a colour of the maps, where colours tell routes apart.
COLOURS = {"driving": "#8C8C8C", "waiting": "#DDDDDD", "unloading": "#2B2B2B", "loading": "#8C510A"}
SPARE = ("#332288", "#882255", "#999933", "#DDCC77")
MOST_LABELS = 60


class Span(NamedTuple):
    lane: float  # vehicles count from 1
    start: float
    end: float
    kind: str
    label: str = ""
    height: float | None = None


def spans_of(lane: int, driving: float, stop: Any, work: str, label: str = "") -> list[Span]:
    """The drive to a stop, the wait there, and the work."""
    return [
        Span(lane, stop.arrival - driving, stop.arrival, "driving"),
        Span(lane, stop.arrival, stop.start, "waiting"),
        Span(lane, stop.start, stop.departure, work, label),
    ]


def draw_timeline(ax: Axes | None, spans: list[Span], unit: str, height: float = 0.4) -> Axes:
    shown = [span for span in spans if span.end > span.start]
    lanes = round(max((span.lane for span in shown), default=1))
    ax = styled(ax, f"time ({unit})", "vehicle", grid=False, height=min(9, 2.2 + 0.4 * lanes))
    spare = cycle(SPARE)
    for kind in dict.fromkeys(span.kind for span in shown):
        boxes = []
        for span in (span for span in shown if span.kind == kind):
            top, bottom = (span.lane + way * (span.height or height) / 2 for way in (-1, 1))
            boxes.append([(span.start, top), (span.end, top), (span.end, bottom), (span.start, bottom)])
        shade = COLOURS.get(kind) or next(spare)
        ax.add_collection(PolyCollection(boxes, facecolors=shade, label=plain(kind)))
    labelled = [span for span in spans if span.label]
    if len(labelled) <= MOST_LABELS:
        for span in labelled:
            middle = (span.start + span.end) / 2
            ax.text(middle, span.lane - height / 2, plain(span.label), ha="center", va="bottom", size=7)
    ax.autoscale_view()
    ax.set(ylim=(lanes + 0.6, 0.3), xlim=(min((span.start for span in shown), default=0), None))
    ax.set_yticks(range(1, lanes + 1, 1 + lanes // 25))
    legend_below(ax)
    return ax
