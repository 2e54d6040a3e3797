"""Cost against time."""

from collections.abc import Iterable, Mapping, Sequence

from matplotlib.axes import Axes

from irpkit.core.result import Result
from irpkit.viz.style import GREY, line_style, plain, styled


def plot_convergence(
    results: Iterable[Result], reference: float | None = None, ax: Axes | None = None
) -> Axes:
    """The best cost so far of each run. `reference` is a best-known cost to draw beside them."""
    ax = styled(ax, "time (s)", "best objective so far")
    for index, result in enumerate(results):
        if result.trace:
            times, _, costs = zip(*result.trace, strict=True)
            label = plain(f"{result.method}, seed {result.seed}")
            x, y = [*times, result.seconds], [*costs, costs[-1]]
            ax.step(x, y, where="post", label=label, **line_style(index))
    if reference is not None and reference == reference:
        ax.axhline(reference, color=GREY, linewidth=1, label="best known")
    ax.legend(frameon=False)
    return ax


def plot_iterations(
    series: Mapping[str, Sequence[float]],
    y: str = "objective",
    ax: Axes | None = None,
    iterations: Sequence[float] | None = None,
) -> Axes:
    """Named sequences, such as upper and lower bounds, against the iteration."""
    ax = styled(ax, "iteration", y)
    for index, (name, values) in enumerate(series.items()):
        x = range(1, len(values) + 1) if iterations is None else iterations
        ax.plot(x, values, label=plain(name), **line_style(index))
    ax.legend(frameon=False)
    return ax
