"""What each operator did over a run."""

from itertools import product

import numpy as np
from matplotlib.axes import Axes

from irpkit.core.errors import InputError, unknown
from irpkit.core.result import Result
from irpkit.viz.style import line_style, panels, plain, styled

LABELS = {
    "calls": "calls",
    "seconds": "seconds spent",
    "weight": "share of the weights",
    "accepted": "accepted plans",
    "improved": "improved plans",
    "best": "new best plans",
}


def plot_operators(result: Result, column: str | None = None, ax: Axes | None = None) -> Axes:
    """Draw what each operator of a search has done, against the run's time.

    result: of `search` on mdvrp, minmax, tmzt, rich or irp.
    column: one column of `result.operators`. By default, a new figure has a panel for each, and as many
        again for the insertion operators if the run was given any.
    ax: the Axes to draw one column on; by default those of a new figure.

    Returns the Axes, or the first of them. Raises InputError for a result without operators.

    >>> from irpkit.viz import plot_operators
    >>> plot_operators(irpkit.solve(irpkit.load("p12"), iterations=500), "best").get_ylabel()
    'new best plans'
    """
    if not isinstance(result, Result) or not result.usage.tables:
        raise InputError(
            "expected a result with operators, from `search` on mdvrp, minmax, tmzt, rich or irp"
        )
    if column not in (None, *LABELS):
        raise unknown("column", column, LABELS)
    if ax and not column:
        raise InputError(f"to draw on your own Axes, choose a column: {', '.join(LABELS)}")
    usage, shown = result.usage, [column] if column else list(LABELS)
    times, tables = [time for time, _ in usage.tables], list(map(usage.columns, range(len(usage.tables))))
    kinds = [None] if column or not usage.insertions else ["removal", "insertion"]
    axes = [styled(ax, "", "")] if column else panels(3, 2 * len(kinds), 3.6, 2.8)
    for each, (kind, name) in zip(axes, product(kinds, shown), strict=True):
        styled(each, "time (s)", LABELS[name])
        for index, values in enumerate(np.transpose([table[name] for table in tables])):
            if kind in (None, usage.kinds[index]):
                each.plot(times, values, label=plain(usage.names[index]), **line_style(index))
        each.set_ylim(bottom=0)
        if name == shown[0]:
            each.legend(frameon=False, fontsize=9, title=kind)
    return axes[0]
