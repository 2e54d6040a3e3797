"""The panels for many runs: a sweep, and time to target. Both take their limits from the left side."""

import dataclasses
import json
import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, get_args, get_origin

import ipywidgets as widgets
import pandas as pd

from irpkit.core.errors import InputError
from irpkit.core.outside import unwrapped
from irpkit.core.plain import hints_of
from irpkit.core.records import parse_value
from irpkit.experiments.analysis.statistics import exponential_fit, sensitivity, time_to_target
from irpkit.experiments.running.grid import LIMITS, Planned, listed, plan_runs
from irpkit.experiments.running.sweeps import run_planned
from irpkit.problems.registry import problem_of
from irpkit.problems.solving import generate
from irpkit.viz.analysis import plot_sensitivity, plot_time_to_target
from irpkit.viz.widgets.choices import Choice, Choices, keywords
from irpkit.viz.widgets.comparing import ComparePanel
from irpkit.viz.widgets.controls import Explained, labelled, table_html
from irpkit.viz.widgets.numbers import shared_numbers
from irpkit.viz.widgets.panel import Panel
from irpkit.viz.widgets.saving import StudySaver
from irpkit.viz.widgets.showing_code import instance_code, remark

NONE, GENERATOR = "(none)", "generator."


class ManyRuns(Panel):
    def __init__(self, choices: Choices, action: str, meaning: str, seeds: int, stem: str) -> None:
        """`stem` is the usual name of the files that it saves."""
        super().__init__(action, meaning, "Cancel")
        self.view = widgets.HTML().add_class("irp-table")
        self.saver = StudySaver(stem, self.finished_runs, self.table, self.paint)
        self.results = [self.status, self.code, self.picture, self.saver, self.view]
        # For Show the code: the variants, the code of a family of instances, and the call.
        self._shown: tuple[list[Choice], str, str] = [], "", ""
        self.choices, self.runs, self._drawn_at = choices, pd.DataFrame(), 0.0
        look = labelled("seeds", "How many seeds to run, counting up from the seed at the left")
        self.seeds = widgets.BoundedIntText(seeds, min=1, max=1000, **look)
        self.seeds.layout.width, self.seeds.style.description_width = "140px", "60px"

    def plan(self, choice: Choice, variants: list[Choice], grid: dict[str, Any]) -> Callable[[], None]:
        methods = {each.label: {"method": each.method, **each.parameters} for each in variants}
        limits = {name: getattr(choice.budget, name) for name in LIMITS}
        seeds = range(choice.budget.seed, choice.budget.seed + self.seeds.value)
        instance, family, problem = choice.instance, "", choice.instance.problem
        if any(name.startswith(GENERATOR) for name in grid):
            if any(name.startswith("instance.") for name in grid):
                raise InputError("vary either the generator's settings or the instance's numbers")
            grid = {name.replace(GENERATOR, "instance."): values for name, values in grid.items()}
            instance = partial(generate, problem, **(choice.recipe or {}))  # type: ignore[assignment]
            recipe = keywords(choice.recipe or {})
            family = f"instance = functools.partial(irpkit.generate, {problem!r}{recipe})"
        planned = plan_runs([instance], methods, grid, seeds, limits)
        call = (
            f"methods = {methods!r}\ngrid = {grid!r}\n"
            f"runs = irpkit.sweep([instance], methods, grid, {seeds!r}{keywords(limits)}, traces=True)\n"
        )
        self._shown = variants, family, call
        return partial(self.sweep, sorted(planned, key=lambda run: run.task.budget.seed))

    def source(self) -> str:
        if self.runs.empty and not self.busy:
            self.prepare()
        variants, family, call = self._shown
        imports = "import functools\n" * bool(family) + "import irpkit.viz\n"
        given = family or instance_code(variants[0])
        return f"{remark(variants)}\n{imports}\n{given}\n{call}{self.plotting()}"

    def sweep(self, planned: list[Planned]) -> None:
        def watch(table: Callable[[], pd.DataFrame], done: float) -> None:
            self.progress.value = done
            if time.monotonic() > self._drawn_at + 0.7:
                self.runs = table()
                self.redraw()
                self._drawn_at = time.monotonic()

        self.runs = pd.DataFrame()
        self.redraw()
        self.get_ready_for(planned)
        limits = {name: getattr(planned[0].task.budget, name) for name in LIMITS}
        self.say(f"Running {len(planned)} runs, each with{keywords(limits)[1:]}.")
        self.runs = runs = run_planned(planned, traces=True, stop=self.stopping, watch=watch)
        self.redraw()  # first, since Save is refused until the job has ended
        self.say(f"{'Cancelled after ' * self.stopping.is_set()}{len(runs)} of {len(planned)} runs.")
        if len(runs) and not runs.feasible.all():
            failed = runs[~runs.feasible].iloc[0]
            cause = failed.error if isinstance(failed.error, str) else failed.message
            self.say(f"{(~runs.feasible).sum()} of {len(runs)} runs gave no plan: {cause}", error=True)

    def redraw(self) -> None:
        """Show the runs so far. Without a plan among them, nothing stays of an earlier job."""
        self.saver.suggest()
        if self.runs.empty or not self.runs.feasible.any():
            self.picture.value = b""
            self.picture.layout.display = "none"
            self.view.value = ""
        else:
            self.draw(self.paint, height=3.1)
            self.view.value = table_html(self.table(), 2)

    def finished_runs(self) -> pd.DataFrame:
        if self.busy:
            raise InputError("Runs are under way. Wait or press Cancel, and then save.")
        if not self.view.value:
            raise InputError(f"There is nothing to save. Press {self.start_button.description} first.")
        return self.runs

    def ended(self) -> None:
        self.saver.suggest()

    def table(self) -> pd.DataFrame:
        raise NotImplementedError

    def paint(self, ax: Any) -> None:
        raise NotImplementedError

    def plotting(self) -> str:
        """`paint` as a line of code."""
        raise NotImplementedError


class SweepPanel(ManyRuns):
    def __init__(self, choices: Choices) -> None:
        super().__init__(
            choices, "Sweep", "Run every combination of these values with each seed", 3, "sweep"
        )
        meanings = {
            "vary": "What to vary: a method's parameter, a generator's setting or an instance's number",
            "and also": "A second thing to vary, with a line in the plot for each of its values",
        }
        self.names = [widgets.Dropdown(**labelled(*each)) for each in meanings.items()]
        look = labelled("over", "The values to try, with commas between them, or semicolons between lists")
        self.values = [widgets.Text(placeholder="such as 5, 10, 20", **look) for _ in range(2)]
        self.suggested: dict[str, list[Any]] = {}
        self.axes = ("", "")  # the columns on the plot's horizontal axis, and with a line for each value
        for name, values in zip(self.names, self.values, strict=True):
            name.observe(partial(self.suggest, values), "value")
            for control in (name, values):
                control.style.description_width = "60px"
        pairs = zip(self.names, self.values, strict=True)
        rows = [[Explained(control, flex="1") for control in pair] for pair in pairs]
        rows.append([Explained(self.seeds), *self.buttons])
        self.children = [*(widgets.HBox(row) for row in rows), *self.results]
        self.say("Each run has the limits at the left.")

    def refresh(self) -> None:
        """Offer the rules' arguments, the method's and the generator's, and the instance's numbers."""
        choice = self.choices.read()
        instance, problem = choice.instance, problem_of(choice.instance)
        of_rules = getattr(instance, "numbers", None) or {}
        self.suggested = {f"instance.{name}": _around(value) for name, value in of_rules.items()}
        self.suggested |= _suggestions(problem.method(choice.method).parameters(**choice.parameters))
        if choice.recipe is not None:
            recipe = problem.recipe(**{k: v for k, v in choice.recipe.items() if k != "seed"})
            settings = _suggestions(recipe, unwrapped(instance)) | {"seed": [1, 2, 3]}
            self.suggested |= {GENERATOR + name: values for name, values in settings.items()}
        fields = _suggestions(unwrapped(instance))
        numbers = {name: each for name, each in fields.items() if each and name != "metric"}
        numbers |= {name: [] for name in shared_numbers(instance)} if not problem.definition else {}
        self.suggested |= {f"instance.{name}": values for name, values in numbers.items()}
        for control, options in zip(self.names, [(*self.suggested,), (NONE, *self.suggested)], strict=True):
            if control.options != options:
                kept = control.value if control.value in options else options[0]
                control.options, control.value = options, kept

    def suggest(self, values: Any, change: Any) -> None:
        around = self.suggested.get(change["new"], ())
        values.value = ", ".join(each if isinstance(each, str) else json.dumps(each) for each in around)

    def prepare(self) -> Callable[[], None]:
        self.refresh()
        grid = {}
        for name, values in zip(self.names, self.values, strict=True):
            if name.value in grid or (name.value != NONE and not values.value.strip()):
                raise InputError(f"{name.value}: choose it once, and give its values, such as 5, 10, 20")
            if name.value != NONE:
                parts = [parse_value(part) for part in values.value.split(";")]
                typed = parts if parts[1:] else listed(parts[0])
                grid[name.value] = [each for index, each in enumerate(typed) if each not in typed[:index]]
        choice = self.choices.read()
        fixed = {name: value for name, value in choice.parameters.items() if name not in grid}
        job = self.plan(choice, [dataclasses.replace(choice, parameters=fixed)], grid)
        first, second, *_ = (name.replace(GENERATOR, "instance.") for name in (*grid, "method"))
        self.axes = first, second
        return job

    def table(self) -> pd.DataFrame:
        table = sensitivity(self.runs, [name for name in self.axes if name != "method"])
        table = table.rename(index=lambda setting: "none" if setting != setting else setting)
        return table.rename(columns={"mean": "mean cost", "low": "95% from", "high": "95% to"})

    def paint(self, ax: Any) -> None:
        plot_sensitivity(self.runs, *self.axes, ax=ax)

    def plotting(self) -> str:
        return f"irpkit.viz.plot_sensitivity(runs, {self.axes[0]!r}, {self.axes[1]!r})"


def _suggestions(record: Any, instance: Any = None) -> dict[str, list[Any]]:
    """Values to try for each field: all choices, or some around its value or else the instance's."""
    kind: type = type(record)
    hints = hints_of(kind)
    found: dict[str, list[Any]] = {}
    for field in dataclasses.fields(record):
        hint, value = hints.get(field.name), getattr(record, field.name)
        if value is None and (value := getattr(instance, field.name, None)) and isinstance(value, tuple):
            value = len(value)
        found[field.name] = [True, False] if isinstance(value, bool) else []
        if get_origin(hint) is Literal:
            found[field.name] = list(get_args(hint))
        elif type(value) in (int, float):
            low, high = field.metadata.get("low") or -math.inf, field.metadata.get("high") or math.inf
            found[field.name] = _around(value, low, high)
    return found


def _around(value: Any, low: float = -math.inf, high: float = math.inf) -> list[Any]:
    around = (value / 2, value, 2 * value) if value else (0, min(1, high / 2), min(2, high))
    clipped = (type(value)(float(f"{min(high, max(low, each)):.6g}")) for each in around)
    return [int(each) if each % 1 == 0 else each for each in dict.fromkeys(clipped)]


class TargetPanel(ManyRuns):
    """Races the chosen method against the runs that are pinned."""

    def __init__(self, choices: Choices, comparison: ComparePanel) -> None:
        super().__init__(
            choices, "Measure", "Time each method to the target, with each seed", 12, "time-to-target"
        )
        self.comparison = comparison
        look = labelled("target (%)", "Percent above the best cost that any of these runs found")
        self.target = widgets.FloatSlider(1.0, max=10, step=0.05, continuous_update=False, **look)
        self.target.observe(lambda _: self.guarded(self.redraw), "value")
        self.target.observe(lambda _: self.update_code(), "value")
        self.say(
            "Measures the chosen method and the pinned ones, with the limits at the left. "
            "Every run begins afresh, so pinned plans made by hand take no part."
        )
        top = widgets.HBox([Explained(self.seeds), *self.buttons])
        self.children = [top, Explained(self.target), *self.results]

    def prepare(self) -> Callable[[], None]:
        choice = self.choices.read()
        pinned = (pin.choice for pin in self.comparison.pinned if pin.choice)
        rivals = [each for each in pinned if each.instance.problem == choice.instance.problem]
        rivals = [dataclasses.replace(each, budget=choice.budget) for each in rivals]
        return self.plan(choice, [choice, *rivals], {})

    def table(self) -> pd.DataFrame:
        target = self.target_cost()
        table = exponential_fit(time_to_target(self.runs, target)).rename_axis("method")
        times = {name: f"{name} (s)" for name in ("median", "shift", "scale")}
        table = table.rename(columns=times)
        table.insert(0, "target", target)
        table.attrs["digits"] = dict.fromkeys(times.values(), 3) | {"target": 2}
        return table

    def paint(self, ax: Any) -> None:
        target = self.target_cost()
        plot_time_to_target(self.runs, target, ax=ax).set_title(f"target {target:,.2f}", fontsize=11)

    def plotting(self) -> str:
        return f"irpkit.viz.plot_time_to_target(runs, runs.objective.min() * {self.factor():g})"

    def target_cost(self) -> float:
        return self.runs.objective.min() * self.factor()

    def factor(self) -> float:
        """From the best cost to the target. Under a rule that pays a bonus, that cost can be negative."""
        is_negative = not self.runs.empty and self.runs.objective.min() < 0
        return 1 + (-1 if is_negative else 1) * self.target.value / 100
