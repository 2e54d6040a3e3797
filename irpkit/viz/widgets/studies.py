"""The panels for many runs: a sweep, and time to target."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import ipywidgets as widgets
import pandas as pd

from irpkit.core.errors import InputError
from irpkit.core.records import parse_value
from irpkit.experiments.running.grid import Planned, listed, plan_runs
from irpkit.experiments.running.sweeps import run_planned
from irpkit.problems.registry import problem_of
from irpkit.viz.analysis import plot_sensitivity, plot_time_to_target
from irpkit.viz.widgets.choices import Choice, Choices
from irpkit.viz.widgets.controls import labelled
from irpkit.viz.widgets.panel import Panel
from irpkit.viz.widgets.running import RunPanel

NONE = "(none)"


class ManyRuns(Panel):
    def __init__(self, choices: Choices, action: str, seeds: int) -> None:
        super().__init__(action, "Cancel")
        self.choices, self.runs, self._drawn_at = choices, pd.DataFrame(), 0.0
        self.seeds = widgets.BoundedIntText(seeds, min=1, max=1000, **labelled("seeds"))
        self.seconds = widgets.FloatText(0.5, step=0.1, **labelled("seconds a run"))

    def plan(self, choice: Choice, variants: list[Choice], grid: dict[str, Any]) -> Callable[[], None]:
        methods = {each.label: {"method": each.method, **each.parameters} for each in variants}
        limits = {"seconds": self.seconds.value, "iterations": None, "target": None}
        planned = plan_runs([choice.instance], methods, grid, range(self.seeds.value), limits)
        return partial(self.sweep, sorted(planned, key=lambda run: run.task.budget.seed))

    def sweep(self, planned: list[Planned]) -> None:
        def watch(table: Callable[[], pd.DataFrame], done: float) -> None:
            self.progress.value = done
            if time.monotonic() > self._drawn_at + 0.7:
                self.runs = table()
                self.redraw()
                self._drawn_at = time.monotonic()

        self.say(f"Running {len(planned)} runs.")
        self.runs = runs = run_planned(planned, None, None, None, True, False, False, self.stopping, watch)
        self.say(f"{'Cancelled after ' * self.stopping.is_set()}{len(runs)} of {len(planned)} runs.")
        if len(runs) and not runs.feasible.all():
            failed = runs[~runs.feasible].iloc[0]
            cause = failed.error if isinstance(failed.error, str) else failed.message
            self.say(f"{(~runs.feasible).sum()} of {len(runs)} runs gave no plan: {cause}", error=True)
        self.redraw()

    def redraw(self) -> None:
        if len(self.runs) and self.runs.feasible.any():
            self.draw(lambda figure: self.paint(figure.subplots()))

    def paint(self, ax: Any) -> None:
        raise NotImplementedError


class SweepPanel(ManyRuns):
    def __init__(self, choices: Choices) -> None:
        super().__init__(choices, "Sweep", 3)
        self.names = [widgets.Dropdown(**labelled(text)) for text in ("vary", "and also")]
        self.values = [widgets.Text(placeholder="such as 5, 10, 20", **labelled("over")) for _ in range(2)]
        self.swept: list[str] = []
        for name, values in zip(self.names, self.values, strict=True):
            name.observe(partial(self.suggest, values), "value")
        rows = [*zip(self.names, self.values, strict=True), (self.seeds, self.seconds), self.buttons]
        self.children = [*(widgets.HBox(list(row)) for row in rows), self.status, self.picture]

    def refresh(self) -> None:
        """Offer the method's parameters, and the instance's own numbers."""
        choice = self.choices.read()
        record, instance = (problem_of(choice.instance).method(choice.method).parameters, choice.instance)
        numbers = {
            f"instance.{name}": value
            for name, value in vars(instance).items()
            if type(value) in (int, float)
        }
        self.current = vars(record(**choice.parameters)) | numbers
        self.current |= {f"instance.{name}": None for name in instance.shortcuts}
        for control, options in zip(self.names, [(*self.current,), (NONE, *self.current)], strict=True):
            if control.options != options:
                control.options, control.value = options, options[0]

    def suggest(self, values: Any, change: Any) -> None:
        value: Any = self.current.get(change["new"])
        around = (type(value)(value * x) for x in (0.5, 1, 2)) if type(value) in (int, float) else ()
        values.value = (
            "true, false" if isinstance(value, bool) else ", ".join(f"{x:g}" for x in dict.fromkeys(around))
        )

    def prepare(self) -> Callable[[], None]:
        self.refresh()
        grid = {}
        for name, values in zip(self.names, self.values, strict=True):
            if name.value in grid or (name.value != NONE and not values.value.strip()):
                raise InputError(f"{name.value}: choose it once, and give its values, such as 5, 10, 20")
            if name.value != NONE:
                grid[name.value] = listed(parse_value(values.value))
        choice, self.swept, self.runs = self.choices.read(), list(grid), pd.DataFrame()
        fixed = {name: value for name, value in choice.parameters.items() if name not in grid}
        return self.plan(choice, [replace(choice, parameters=fixed)], grid)

    def paint(self, ax: Any) -> None:
        plot_sensitivity(self.runs, self.swept[0], (*self.swept, "method")[1], ax=ax)


class TargetPanel(ManyRuns):
    """Races the chosen method against the runs that are pinned."""

    def __init__(self, choices: Choices, single: RunPanel) -> None:
        super().__init__(choices, "Measure", 12)
        self.single = single
        look = labelled("target (% above)", "Percent above the best cost that any of these runs found")
        self.target = widgets.FloatSlider(1.0, max=10, step=0.05, continuous_update=False, **look)
        self.target.observe(lambda _: self.guarded(self.redraw), "value")
        self.say("Measures the chosen method and the pinned ones. The slider needs no new runs.")
        rows = (self.seeds, self.seconds), (*self.buttons, self.target)
        self.children = [*(widgets.HBox(row) for row in rows), self.status, self.picture]

    def prepare(self) -> Callable[[], None]:
        choice = self.choices.read()
        rivals = [
            each for each, _ in self.single.pinned if each.instance.problem == choice.instance.problem
        ]
        return self.plan(choice, [choice, *rivals], {})

    def paint(self, ax: Any) -> None:
        target = self.runs.objective.min() * (1 + self.target.value / 100)
        plot_time_to_target(self.runs, target, ax=ax).set_title(f"target {target:,.2f}", fontsize=11)
