"""The panel for single runs, around the live map."""

import dataclasses
import math
import threading
import time
from collections.abc import Callable
from functools import partial

import ipywidgets as widgets

from irpkit.core.model import Instance
from irpkit.core.result import Result
from irpkit.core.run import Budget, Run
from irpkit.core.user_functions import functions_in
from irpkit.experiments.analysis.literature import best_known
from irpkit.problems.registry import problem_of
from irpkit.problems.solving import execute, start_for
from irpkit.viz.plans import plot, views
from irpkit.viz.widgets.choices import Choice, Choices, keywords
from irpkit.viz.widgets.comparing import ComparePanel
from irpkit.viz.widgets.controls import Explained, action_button
from irpkit.viz.widgets.mapping import LiveMap, Sheet, is_same
from irpkit.viz.widgets.panel import Panel
from irpkit.viz.widgets.saving import MapSaver
from irpkit.viz.widgets.showing_code import instance_code, remark

PAUSE = 0.25  # least seconds between live plans
NO_FIGURE = "(none)"
WILL_PIN = " Its last plan will be pinned."


class RunPanel(Panel):
    def __init__(self, choices: Choices) -> None:
        super().__init__("Run", "Solve the instance afresh, with the method and limits at the left", "Stop")
        self.choices, self.map = choices, LiveMap(Sheet(choices.instance()[0]))
        self.comparison, self.saver = ComparePanel(self.map), MapSaver(self.map)
        self.choice: Choice | None = None
        self.result: Result | None = None
        self._run: Run | None = None
        self._behind = False  # whether another instance was chosen during a run
        self._will_pin = False  # whether Pin was pressed during a run
        self.view = widgets.Dropdown(description="figure", tooltip="A printable figure of the plan on show")
        self.view.style.description_width = "40px"
        self.view.observe(lambda _: self.guarded(self.draw_figure), "value")
        self.map.on_change = partial(self.guarded, self.follow_map)
        bounding = partial(self.start, self.prepare_bound)
        improving = partial(self.start, self.prepare_improvement)
        meaning = "Run search or exact from the plan on the map, and repair it if it is infeasible"
        self.improve_button = action_button("Improve this plan", meaning, improving)
        self.bound_button = action_button(
            "Find a bound", "Spend up to 10 s on a proven lower bound", bounding
        )
        tools = [
            action_button("Pin", "Keep this plan for the tab Compare", partial(self.guarded, self.pin)),
            self.bound_button,
        ]
        buttons = [self.start_button, self.improve_button, *self.buttons[1:3], *tools, self.buttons[3]]
        top = widgets.HBox(buttons, layout={"flex_flow": "row wrap"})
        figure = Explained(self.view, width="300px")
        self.children = [top, self.status, self.code, self.map, self.saver, figure, self.picture]
        self.report()

    def preview(self) -> None:
        instance, _ = self.choices.instance()
        self._behind = self.busy
        if not self.busy:
            self.put_on_map(instance)
            self.report()

    def ended(self) -> None:
        if self._behind and self.choices.instance()[0] != self.map.sheet.instance:
            self.preview()
            self.say("Another instance was chosen meanwhile. Undo shows the one before, with its plan.")

    def put_on_map(self, instance: Instance) -> None:
        if not is_same(instance, self.map.sheet.instance):
            self.map.turn_to(instance)

    def follow_map(self) -> None:
        self.choices.follow_map(self.map.sheet.instance)
        self.report()
        self.update_code()

    def prepare(self) -> Callable[[], None]:
        return partial(self.solve, self.choices.read())

    def choice_for_map(self) -> Choice:
        """The controls, with the instance on show even if its file has changed since."""
        choice = self.choices.read()
        if is_same(choice.instance, self.map.sheet.instance):
            return choice
        self.choices.follow_map(self.map.sheet.instance)
        return self.choices.read()

    def prepare_improvement(self) -> Callable[[], None]:
        plan, choice = self.map.with_plan("improve").solution, self.choice_for_map()
        method = problem_of(choice.instance).method(choice.method)
        start = start_for(choice.instance, choice.method, method, plan)
        return partial(self.solve, dataclasses.replace(choice, start=start))

    def prepare_bound(self) -> Callable[[], None]:
        return partial(self.find_bound, self.choices.instance()[0])

    def execute(self, choice: Choice) -> Result:
        def watch(run: Run) -> None:
            self._run = run
            if self.stopping.is_set():
                run.stop.set()

        instance, name = choice.instance, choice.method
        method = problem_of(instance).method(name)
        settings = method.parameters.from_dict(choice.parameters)
        self.get_ready(instance.problem, name, method, [*instance.functions, *functions_in(settings)])
        self.say("Running.")
        result = execute(instance, name, method, settings, choice.budget, watch, True, choice.start)
        self.map.learn(instance, result)
        return result

    def solve(self, choice: Choice) -> None:
        done, self._run = threading.Event(), None
        self._will_pin = False
        self.put_on_map(choice.instance)
        self.map.lock()
        painter = threading.Thread(target=self.guarded, args=(partial(self.follow_run, done),), daemon=True)
        painter.start()
        result = None
        try:
            result = self.execute(choice)
        finally:
            done.set()
            painter.join()
            self.map.unlock(result, choice)
        self.choice, self.result, self.progress.value = choice, result, 1
        self.report()
        if not result.feasible:
            stopped = result.status == "interrupted"
            cause = "stopped before its first feasible plan" if stopped else result.message
            earlier = " The map still shows the plan from before this run." * bool(self.map.sheet.solution)
            self.say(
                f"{cause[0].upper()}{cause[1:]}.{earlier}" + " Nothing was pinned." * self._will_pin,
                error=True,
            )
        elif self._will_pin:
            self.pin()

    def follow_run(self, done: threading.Event) -> None:
        """A second thread draws, for a fifth of the time at most, so that the solver seldom waits."""
        pause = 0.03
        while not done.wait(pause):
            if run := self._run:
                self.progress.value = run.progress
                if run.trace:
                    began = time.perf_counter()
                    self.say(
                        f"Running: {self.standing(run.trace[-1].objective)}." + WILL_PIN * self._will_pin
                    )
                    self.map.follow(run)
                    pause = max(PAUSE, 4 * (time.perf_counter() - began))

    def find_bound(self, instance: Instance) -> None:
        self.put_on_map(instance)
        result = self.execute(Choice(instance, "", "bound", {}, Budget()))
        self.map.redraw()
        self.comparison.redraw()
        self.report()
        if result.bound is None and instance.functions:  # a rule may pay a bonus, so not even 0 is one
            self.say(f"No bound was found. {result.message}".strip())
        elif not self.map.sheet.result or self.map.sheet.by_hand:
            self.say(f"No plan costs less than {self.map.bound_of(instance) or 0:,.2f}.")

    def standing(self, cost: float) -> str:
        """The cost in words, with its gaps to the best-known cost and to a proven bound."""
        parts = [f"cost {cost:,.2f}"]
        if not math.isnan(known := best_known(self.map.sheet.instance)):
            parts.append(f"{cost / known - 1:z.2%} above the best known")
        if cost and (bound := self.map.bound_of(self.map.sheet.instance)):
            parts.append(f"at most {max(0, (cost - bound) / abs(cost)):.2%} from the optimum")
        return ", ".join(parts)

    def report(self) -> None:
        """Say what is on the map."""
        sheet, before = self.map.sheet, self.map.cost_before_edits
        earlier = "" if before is None else f" Before the changes it cost {before:,.2f}."
        if sheet.by_hand:
            going_on = "Improve this plan goes on from here, and " * (sheet.solution is not None)
            self.say(f"Changed by hand.{earlier} {going_on}Run solves afresh.")
        elif result := sheet.result:
            ending = "stopped" if result.status == "interrupted" else f"ended: {result.status}"
            standing = self.standing(result.objective or 0)
            if sheet.choice.start:
                began = result.details["start_objective"]
                start = "was infeasible" if began is None else f"cost {began:,.2f}"
                earlier = f" Its start {start}." + earlier * (began != before)
            self.say(f"Feasible, {standing} ({result.seconds:.1f} s, {ending}).{earlier}")
        else:
            self.say(f"{sheet.instance.name}: press Run.")
        is_users = problem_of(sheet.instance).definition is not None  # then no method starts or bounds
        for button in (self.improve_button, self.bound_button):
            button.layout.display = "none" if is_users else None
        if (options := (NO_FIGURE, *views(sheet.instance.problem))) != self.view.options:
            self.view.options, self.view.value = options, NO_FIGURE
        self.saver.suggest()
        self.draw_figure()

    def draw_figure(self) -> None:
        if self.view.value in (None, NO_FIGURE):
            self.picture.layout.display = "none"
        else:
            self.draw(partial(plot, self.map.sheet.instance, self.map.sheet.solution, view=self.view.value))

    def pin(self) -> None:
        if self.map.edits["locked"]:
            self._will_pin = True
            self.say(f"Running.{WILL_PIN}")
            return
        self.comparison.pin(self.map.with_plan("pin"))
        self.say(f"Pinned: the tab Compare has {len(self.comparison.pinned)} now.")

    def source(self) -> str:
        sheet = self.map.sheet
        if sheet.by_hand and sheet.solution:
            return (
                f"# The plan as it was changed by hand.\nimport irpkit.viz\n\n"
                f"{instance_code(self.choice_for_map())}\nplan = {sheet.solution.to_dict()['routes']}\n"
                "irpkit.viz.live_map(instance, plan)"
            )
        choice = sheet.choice or self.choices.read()
        stopped = sheet.result and sheet.result.status == "interrupted"
        cut_short = "# The same settings. That run was stopped, and this one goes on to its limit."
        arguments = keywords(vars(choice.budget))
        arguments += "".join(f", {name}={value!r}" for name, value in choice.parameters.items())
        given = instance_code(choice)
        if choice.start:
            given += f"\nstart = {choice.start.to_dict()['routes']}"
            arguments += ", start=start"
        return (
            f"{cut_short if stopped else remark([choice])}\nimport irpkit.viz\n\n{given}\n"
            f"result = irpkit.solve(instance, {choice.method!r}{arguments})\n"
            "irpkit.viz.live_map(instance, result)"
        )
