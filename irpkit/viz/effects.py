"""Our effects with their intervals, against the published ones."""

import math
import textwrap
from collections.abc import Iterable

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from irpkit.experiments.analysis.verdicts import Verdict
from irpkit.viz.style import GREY, colour, panels, plain, styled

LABEL_WIDTH = 44  # characters


def plot_effects(verdicts: Iterable[Verdict]) -> Axes:
    """A strip for each claim that has an interval, on its own scale, with a line for each reading."""
    shown = [each for each in verdicts if any(math.isfinite(found.mean) for found in each.estimates)]
    axes = panels(1, max(1, len(shown)), width=9.5, height=0.85 + 0.5 / max(1, len(shown)))
    for ax, each in zip(axes, shown, strict=False):
        styled(ax, "", "", grid=False).spines["left"].set_visible(False)
        ax.axvline(0, color=GREY, linewidth=1)
        if each.mark is not None:
            ax.axvline(each.mark, color=colour(1), linestyle="--" if each.rule == "limit" else "-")
        for row, (_, mean, low, high) in enumerate(each.estimates):
            ax.plot([low, high], [row, row], color=colour(0), linewidth=2)
            ax.plot(mean, row, "o", color=colour(0), markersize=5)
        ax.set_ylim(len(each.estimates) - 0.4, -0.6)
        ax.set_yticks(range(len(each.estimates)), [plain(found.reading) for found in each.estimates])
        ax.tick_params(labelsize=8, left=False, labelleft=False, labelright=True)
        ax.xaxis.set_major_formatter("{x:zg}" + plain(each.unit).replace("{", "{{").replace("}", "}}"))
        ax.locator_params("x", nbins=5)
        label = textwrap.fill(each.claim.replace("`", ""), LABEL_WIDTH) + f"\n({each.verdict})"
        ax.set_ylabel(plain(label), rotation=0, ha="right", va="center", fontsize=9)
    keys = {
        "measured mean and 95% interval": Line2D([], [], color=colour(0), marker="o", linewidth=2),
        "published size": Line2D([], [], color=colour(1)),
        "published limit": Line2D([], [], color=colour(1), linestyle="--"),
        "zero": Line2D([], [], color=GREY, linewidth=1),
    }
    axes[0].figure.legend(keys.values(), keys, loc="outside upper center", ncols=4, frameon=False)
    return axes[0]
