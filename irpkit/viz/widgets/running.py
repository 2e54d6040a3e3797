"""The panel for single runs: live pictures, pinned runs, and the code that repeats a run."""

import html
import math
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets
import pandas as pd
from matplotlib.figure import Figure

from irpkit.core.model import Instance, Solution
from irpkit.core.result import Result
from irpkit.core.run import Budget, Run, TracePoint
from irpkit.experiments.analysis.literature import best_known
from irpkit.problems.registry import problem_of
from irpkit.problems.solving import compile_method, execute
from irpkit.viz.convergence import plot_traces
from irpkit.viz.plans import plot, views
from irpkit.viz.widgets.choices import Choice, Choices
from irpkit.viz.widgets.panel import Panel

PAUSE = 0.25  # seconds between live pictures


class RunPanel(Panel):
    def __init__(self, choices: Choices) -> None:
        super().__init__("Run", "Stop")
        self.choices = choices
        self.choice: Choice | None = None
        self.result: Result | None = None
        self.pinned: list[tuple[Choice, Result]] = []
        self.bounds: dict[str, float] = {}  # by the instance's digest
        self._run: Run | None = None
        self._shown: tuple[Instance, Solution | None, list[TracePoint], float] | None = None
        self.view = widgets.Dropdown(options=["routes"], layout={"width": "120px"}, tooltip="What to draw")
        self.period = widgets.IntSlider(1, min=1, max=1, description="period", continuous_update=False)
        self.code, self.table = widgets.HTML(), widgets.HTML()
        self.comparison = widgets.Image(format="png", layout={"max_width": "100%", "display": "none"})
        tools = []
        for name, about, action in (
            ("Pin", "Keep this run, to compare it with others", self.pin),
            ("Unpin all", "Forget the pinned runs", self.unpin),
            (
                "Find a bound",
                "Spend up to 10 s on a proven lower bound",
                partial(self.start, self.prepare_bound),
            ),
            ("Show the code", "The lines that repeat this run", self.show_code),
        ):
            tools.append(widgets.Button(description=name, tooltip=about, layout={"width": "125px"}))
            tools[-1].on_click(lambda _, action=action: self.guarded(action))
        for control in (self.view, self.period):
            control.observe(lambda _: self.guarded(self.redraw), "value")
        top = widgets.HBox([*self.buttons, self.view, self.period], layout={"flex_flow": "row wrap"})
        self.children = [
            top,
            self.status,
            self.picture,
            widgets.HBox(tools),
            self.code,
            self.table,
            self.comparison,
        ]

    def preview(self) -> None:
        instance, _ = self.choices.instance()
        if not self._thread.is_alive():
            self.show(instance, None, [], 0.0)
            self.say(f"{instance.name}: press Run.")

    def prepare(self) -> Callable[[], None]:
        return partial(self.solve, self.choices.read())

    def prepare_bound(self) -> Callable[[], None]:
        return partial(self.find_bound, self.choices.instance()[0])

    def execute(self, instance: Instance, name: str, parameters: dict[str, Any], budget: Budget) -> Result:
        def watch(run: Run) -> None:
            self._run = run
            if self.stopping.is_set():
                run.stop.set()

        method = problem_of(instance).method(name)
        self.say("Getting ready. A method's first use compiles it, in up to 30 s.")
        compile_method(instance.problem, name, method)
        self.say("Running.")
        return execute(instance, name, method, method.parameters.from_dict(parameters), budget, watch)

    def solve(self, choice: Choice) -> None:
        """A second thread draws, so that the solver's clock does not pay for the pictures."""
        done, self._run = threading.Event(), None

        def follow() -> None:
            while not done.wait(PAUSE if self._run and self._run.trace else 0.03):
                if run := self._run:
                    self.progress.value = run.progress
                    if run.trace:
                        self.say(f"Running: {self.standing(choice.instance, run.objective)}.")
                        self.show(choice.instance, run.solution, list(run.trace), run.elapsed)

        painter = threading.Thread(target=self.guarded, args=(follow,), daemon=True)
        painter.start()
        try:
            result = self.execute(choice.instance, choice.method, choice.parameters, choice.budget)
        finally:
            done.set()
            painter.join()
        self.choice, self.result, self.progress.value = choice, result, 1
        self.learn(choice.instance, result)
        self.report()
        self.show(choice.instance, result.solution, result.trace, result.seconds)
        if self.code.value:
            self.show_code()

    def find_bound(self, instance: Instance) -> None:
        self.learn(instance, self.execute(instance, "bound", {}, Budget()))
        self.say(f"No plan costs less than {self.bounds.get(instance.digest, 0):,.2f}.")
        if self.choice and self.choice.instance == instance:
            self.report()

    def learn(self, instance: Instance, result: Result) -> None:
        if result.bound:
            self.bounds[instance.digest] = max(result.bound, self.bounds.get(instance.digest, 0))

    def standing(self, instance: Instance, cost: float) -> str:
        parts = [f"cost {cost:,.2f}"]
        if not math.isnan(known := best_known(instance.name)):
            parts.append(f"{cost / known - 1:z.2%} above the best known")
        if cost and (bound := self.bounds.get(instance.digest)):
            parts.append(f"at most {max(0, 1 - bound / cost):.2%} from the optimum")
        return ", ".join(parts)

    def report(self) -> None:
        if self.choice and (result := self.result):
            if result.objective is None:
                self.say(result.message.capitalize() + ".", error=True)
            else:
                ending = "stopped" if result.status == "interrupted" else f"ended: {result.status}"
                standing = self.standing(self.choice.instance, result.objective)
                self.say(f"Feasible, {standing} ({result.seconds:.1f} s, {ending}).")

    def show(self, instance: Instance, plan: Solution | None, trace: list[TracePoint], end: float) -> None:
        self._shown = None  # changing the controls must not draw the old plan
        if (options := tuple(views(instance.problem))) != self.view.options:
            self.view.options, self.view.value = options, options[0]
        self.period.max = getattr(instance, "periods", 1)
        self._shown = instance, plan, trace, end
        self.redraw()

    def redraw(self) -> None:
        if not (shown := self._shown):
            return
        instance, plan, trace, end = shown
        by_period = self.period.max > 1 and self.view.value == "routes"
        self.period.layout.display = None if by_period else "none"

        def paint(figure: Figure) -> None:
            left, right = figure.subplots(1, 2, width_ratios=[3, 2])
            plot_traces({"this run": (trace, end)}, best_known(instance.name), right)
            if any(place.x is None for place in instance.places) and self.view.value == "routes":
                left.set(title="no coordinates, so no map", xticks=[], yticks=[])
            else:
                options: dict[str, Any] = {"period": self.period.value} if by_period else {}
                plot(instance, plan, left, view=self.view.value, **options)

        self.draw(paint, height=5)

    def pin(self) -> None:
        if not (self.choice and self.result):
            return self.say("Run something first.", error=True)
        if all(result is not self.result for _, result in self.pinned):
            self.pinned.append((self.choice, self.result))
        rows = [(c.instance.name, c.label, r.seed, r.objective, r.seconds) for c, r in self.pinned]
        table = pd.DataFrame(
            rows, range(1, len(rows) + 1), ["instance", "method", "seed", "cost", "seconds"]
        )
        self.table.value = table.to_html(float_format="{:,.2f}".format, border=0).replace(
            "<td>", "<td style='padding: 0 1em'>"
        )
        traces = {f"{n}: {c.label}": (r.trace, r.seconds) for n, (c, r) in enumerate(self.pinned, 1)}
        self.draw(lambda figure: plot_traces(traces, None, figure.subplots()), self.comparison, height=3)

    def unpin(self) -> None:
        self.pinned.clear()
        self.table.value, self.comparison.layout.display = "", "none"

    def show_code(self) -> None:
        choice = self.choice or self.choices.read()
        note = (
            ""
            if choice.budget.iterations
            else "\n# With `iterations` in place of `seconds`, the plan repeats exactly."
        )
        self.code.value = f"<pre style='line-height: 1.4'>{html.escape(choice.code + note)}</pre>"
