"""One explorer for every problem."""

from collections.abc import Iterable, Mapping
from typing import Any

import ipywidgets as widgets

from irpkit.core.errors import unknown
from irpkit.core.outside import unwrapped
from irpkit.core.result import Result
from irpkit.core.run import Budget
from irpkit.viz.widgets.choices import Choices
from irpkit.viz.widgets.drawing import with_still
from irpkit.viz.widgets.mapping import LiveMap
from irpkit.viz.widgets.running import RunPanel
from irpkit.viz.widgets.studies import SweepPanel, TargetPanel

TABS = ("One run", "Compare", "Sweep", "Time to target")


class Explorer(widgets.HBox):
    """The controls at the left, and the tabs. Its properties hand what was done in it to Python."""

    def __init__(self, choices: Choices) -> None:
        self._choices, self._run = choices, RunPanel(choices)
        self._sweep, self._target = SweepPanel(choices), TargetPanel(choices, self._run.comparison)
        self._tabs = widgets.Tab([self._run, self._run.comparison, self._sweep, self._target], titles=TABS)
        self.map.tabs = self._tabs.model_id
        self._tabs.layout = {"flex": "1 1 0", "min_width": "0"}
        super().__init__([choices, self._tabs], layout={"align_items": "flex-start"})
        self.add_class("irp-explorer")

        def refresh_sweep(*_: Any) -> None:
            if self.tab == "Sweep" and choices.method.value:
                self._sweep.guarded(self._sweep.refresh)

        def follow_instance() -> None:
            self._run.guarded(self._run.preview)
            refresh_sweep()

        self._tabs.observe(refresh_sweep, "selected_index")
        choices.method.observe(refresh_sweep, "value")
        choices.on_instance = follow_instance

    def run(self) -> None:
        """Press Run, and wait for the plan. So a notebook can show one without a click."""
        self._run.wait()
        self._run.start()
        try:
            self._run.wait()
        except KeyboardInterrupt:
            self._run.stop()
            raise

    @property
    def tab(self) -> str:
        """The title of the tab on show. It can be set."""
        return TABS[self._tabs.selected_index or 0]

    @tab.setter
    def tab(self, title: str) -> None:
        if title not in TABS:
            raise unknown("tab", title, TABS)
        self._tabs.selected_index = TABS.index(title)

    @property
    def map(self) -> LiveMap:
        """The live map. Its `instance` and `solution` are those on show, with any changes by hand."""
        return self._run.map

    @property
    def result(self) -> Result | None:
        """The last run that ended."""
        return unwrapped(self._run.result)

    @property
    def instance(self) -> Any:
        """The last run's instance, or before any run the chosen one."""
        return unwrapped(self._run.choice.instance if self._run.choice else self._choices.instance()[0])

    @property
    def instances(self) -> list[Any]:
        """The edited and unnamed instances that were used. The list only grows."""
        return [unwrapped(each) for each in self._choices.kept]

    @property
    def pinned(self) -> list[Result]:
        """A result for each pinned plan. One made by hand has the method "by hand", and is in
        `details["plan"]` even if it is infeasible."""
        return [unwrapped(pin.result) for pin in self._run.comparison.pinned]

    @property
    def sweep_runs(self) -> Any:
        """The table of the last sweep."""
        return self._sweep.runs

    @property
    def target_runs(self) -> Any:
        """The table, with traces, behind the time-to-target plot."""
        return self._target.runs

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return with_still(
            super()._repr_mimebundle_(**options), self.map.sheet.instance, self.map.sheet.solution
        )

    def __repr__(self) -> str:
        return "<irpkit explorer: open this notebook in JupyterLab and run the cell to use it>"


def explore(
    instance: Any = "mdvrp",
    method: str = "search",
    *,
    recipe: Mapping[str, Any] | None = None,
    show: Iterable[str] = (),
    seconds: float | None = 5.0,
    iterations: int | None = None,
    seed: int = 0,
    **parameters: Any,
) -> Explorer:
    """Make a widget to run, watch and compare methods in JupyterLab. To show it, end a cell with it.

    instance: an instance, a benchmark's name, a path, or a problem's name to generate an instance.
    method: the method that is chosen at first. Without a `search`, it is the problem's first.
    recipe: the arguments of `generate`, if `instance` is a problem's name.
    show: the method's parameters whose controls come first.
    seconds, iterations, seed: the starting values of the limits and the seed.
    **parameters: the starting values of the method's parameters, which
        `irpkit.describe("mdvrp", "search")` lists.

    Returns the explorer. Its `result`, `instance`, `map`, `pinned`, `sweep_runs` and `target_runs` hold
    what was done in it, and `run()` presses its button Run. Raises InputError for an unknown method or
    parameter, or an unreadable instance.

    >>> explorer = irpkit.explore("minmax", recipe={"customers": 30}, seconds=2)
    >>> len(explorer.instance.customers)
    30
    """
    budget = Budget(seconds=seconds, iterations=iterations, seed=seed)
    return Explorer(Choices(instance, recipe or {}, method, parameters, show, budget))
