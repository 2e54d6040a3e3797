"""Matplotlib's figures inside widgets, and in their stead where no widget can run."""

import io
import threading
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from irpkit.core.console import in_batch_notebook
from irpkit.core.model import Instance, Solution
from irpkit.viz.plans import plot

_drawing = threading.Lock()  # matplotlib shares its fonts between figures


def picture(
    paint: Callable[[Any], Any], size: tuple[float, float] = (8.0, 4.2), form: str = "png", dpi: int = 80
) -> bytes:
    """The picture that `paint` draws on the Axes that it is given. Publishers refuse fonts of type 3."""
    buffer = io.BytesIO()
    with _drawing, rc_context({"pdf.fonttype": 42}) if form == "pdf" else nullcontext():
        figure = Figure(size, dpi=dpi, layout="constrained")
        paint(figure.subplots())
        figure.savefig(buffer, format=form, dpi=dpi)
    return buffer.getvalue()


def with_still(bundle: Any, instance: Instance, solution: Solution | None) -> dict[str, Any]:
    """A widget's output with a picture for viewers that cannot run it. Under papermill, that alone."""

    def paint(ax: Any) -> None:
        plot(instance, solution, ax)
        ax.figure.supxlabel("A still. Run this cell in JupyterLab for the live map.", fontsize=10)

    data = bundle[0] if isinstance(bundle, tuple) else bundle
    kept = {"text/plain": data["text/plain"]} if in_batch_notebook() else data
    return kept | {"image/png": picture(paint, (6.5, 5.5))}
