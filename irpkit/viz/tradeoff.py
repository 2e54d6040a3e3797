"""Two measures of a sweep's plans against each other."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from irpkit.experiments.analysis.results import efficient_runs, with_plans
from irpkit.experiments.analysis.settings import setting_text
from irpkit.experiments.analysis.statistics import Columns, column_list, require, with_gaps
from irpkit.viz.analysis import MARKS, UNITS
from irpkit.viz.style import colour, plain, styled


def plot_tradeoff(
    runs: pd.DataFrame,
    x: str,
    y: str,
    by: str = "method",
    ax: Axes | None = None,
    *,
    maximise: Columns = (),
) -> Axes:
    """Draw each plan by two of its measures, and ring and join those that `efficient_runs` finds.

    runs: a sweep's table. Each instance gets its own line of efficient plans.
    x, y: the columns for the two axes, such as "distance" and "fuel_cost", or "gap" as in `with_gaps`.
    by: a column, such as a rule's price, with a colour for each of its values.
    ax: the Axes to draw on; by default those of a new figure.
    maximise: those of the two columns in which more is better.

    Returns the Axes. Raises InputError for an unknown column.

    >>> from irpkit.viz import plot_tradeoff
    >>> runs = irpkit.sweep(["p12"], grid={"iterations": [10, 500]}, seeds=range(3), jobs=1, progress=False)
    >>> ax = plot_tradeoff(runs, "seconds", "objective", by="budget_iterations")
    """
    runs = with_gaps(runs) if "gap" in (x, y) and "gap" not in runs else runs
    require(runs, by)
    efficient = efficient_runs(runs, x, y, maximise=maximise)
    shown = with_plans(runs, x, y)
    ax = styled(ax, *(UNITS.get(name, name.replace("_", " ")) for name in (x, y)))
    for index, (name, group) in enumerate(
        shown.groupby(shown[by].map(setting_text).to_numpy(), sort=False)
    ):
        mark = MARKS[index % len(MARKS)]
        ax.plot(group[x], group[y], mark, color=colour(index), markersize=4, label=plain(name))
    names = efficient.instance.to_numpy() if "instance" in efficient else [""] * len(efficient)
    fronts = list(efficient.groupby(pd.Series(names).to_numpy(), sort=False))
    for index, (name, front) in enumerate(fronts):
        # Steps, since no plan is known to lie on the straight way between two of them.
        ax.step(
            front[x],
            front[y],
            "o-",
            where="post",
            color="black",
            linewidth=0.8,
            markersize=9,
            markerfacecolor="none",
            label=None if index else "efficient plans",
            zorder=1.9,
        )
        if len(fronts) > 1:
            corner = front[x].iloc[0], front[y].iloc[0]
            ax.annotate(plain(name), corner, (7, 5), textcoords="offset points", fontsize=8)
    for axis, name in ((ax.xaxis, x), (ax.yaxis, y)):
        if (shown[name] % 1 == 0).all():
            axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    title = [plain(by.replace("_", " "))] * (by != "method")
    title += [f"more {plain(name)} is better" for name in column_list(maximise)]
    title += [f"not shown: {len(runs) - len(shown)} runs without a value"] * (len(shown) < len(runs))
    if len(shown):
        beside: Any = {
            "loc": "upper left",
            "bbox_to_anchor": (1, 1),
        }  # inside, its marks would look like plans
        ax.legend(frameon=False, fontsize=9, title="\n".join(title) or None, title_fontsize=9, **beside)
    return ax
