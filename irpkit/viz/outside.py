"""Figures of a user's problem: its own views, and a map of its stops."""

from functools import partial
from typing import Any

from matplotlib.axes import Axes

from irpkit.core.errors import InputError
from irpkit.core.outside import OutsideInstance, OutsidePlan, unwrapped
from irpkit.core.problem import Definition
from irpkit.livemap.tours import tours_of
from irpkit.viz.maps import draw_paths, draw_places
from irpkit.viz.style import panels


def routes(
    instance: OutsideInstance, plan: OutsidePlan, ax: Axes | None, period: int | None = None
) -> Axes:
    """With periods, one of them: by default the first that has a route."""
    tours = tours_of(instance, plan)
    if period is not None and period not in range(1, instance.periods + 1):
        expected = f"1 to {instance.periods}" if instance.periods else "none, as there are no periods"
        raise InputError(f"period: expected {expected}, got {period!r}")
    ax = draw_places(instance, ax)
    if instance.periods:
        period = period or min((tour[0]["period"] for tour in tours), default=1)
        tours = [tour for tour in tours if tour[0]["period"] == period]
        ax.set_xlabel(f"{ax.get_xlabel()}\nperiod {period} of {instance.periods}")
    draw_paths(ax, instance, [[row["place"] for row in tour] for tour in tours], arrows=True)
    return ax


def _own(view: Any, instance: OutsideInstance, plan: OutsidePlan, ax: Axes | None, **options: Any) -> Axes:
    ax = ax or panels(width=6.8)[0]
    view(instance.own, unwrapped(plan), ax, **options)
    return ax


def views_of(definition: Definition) -> dict[str, Any]:
    mapped = {"routes": routes} if definition.stops else {}
    return mapped | {name: partial(_own, view) for name, view in definition.views.items()}
