"""The live map as a widget, and the instance and plan that it holds."""

from collections.abc import Callable
from typing import Any, NamedTuple

import anywidget
import traitlets

from irpkit.core.errors import InputError
from irpkit.core.model import Instance, Solution
from irpkit.core.outside import OutsideInstance, unwrapped
from irpkit.core.result import Result
from irpkit.core.run import Run
from irpkit.experiments.analysis.literature import best_known
from irpkit.livemap.editing import EDITS
from irpkit.livemap.page import script, style
from irpkit.livemap.scene import arcs_missing_from, curve, ground, levels, plan, search, sketch
from irpkit.problems.plans import fitting_solution
from irpkit.problems.registry import as_instance, problem_of
from irpkit.viz.widgets.drawing import with_still

MOST_UNDONE = 200


class Canvas(anywidget.AnyWidget):
    """Shows one scene or two. The traits are those of `scene.py`, and of `App.show` in app.js."""

    _esm, _css = script("widget.js"), style()
    grounds: Any = traitlets.List().tag(sync=True)
    plans: Any = traitlets.List().tag(sync=True)
    search: Any = traitlets.Any().tag(sync=True)
    edits: Any = traitlets.Any().tag(sync=True)
    subject = traitlets.Int().tag(sync=True)
    run = traitlets.Int().tag(sync=True)
    tabs = traitlets.Unicode().tag(sync=True)  # the model of the explorer's tabs around it, if any


class Sheet(NamedTuple):
    """One state of the map, to which Undo can return."""

    instance: Instance
    solution: Solution | None = None
    result: Result | None = None  # the last run, while the instance is still that run's
    by_hand: bool = False  # whether the last step was a change by hand
    replaced: Solution | None = None  # the run's start, or a plan by hand that it took the place of
    choice: Any = None  # the explorer's controls behind the run
    subject: int = 0  # the same for an instance and all its edits


def is_same(one: Instance, other: Instance) -> bool:
    """Equal instances name the same rules, but a rule may have been defined anew between them."""
    return one == other and (not one.functions or one.digest == other.digest)


class LiveMap(Canvas):
    """The map of one plan. It applies the edits that the browser sends, and keeps the states for Undo."""

    def __init__(self, sheet: Sheet) -> None:
        super().__init__()
        self.bounds: dict[str, float] = {}  # proven, by the instance's digest
        self.on_change: Callable[[], Any] = lambda: None
        self._locked, self._version = False, 0
        self._grounded: Instance | None = None
        self.on_msg(self._receive)
        self._sheets, self._at = [sheet], 0
        if sheet.result:
            self.learn(sheet.instance, sheet.result)
        self.redraw()

    @property
    def sheet(self) -> Sheet:
        return self._sheets[self._at]

    @property
    def instance(self) -> Any:
        """The instance on show, with any changes by hand."""
        return unwrapped(self.sheet.instance)

    @property
    def solution(self) -> Any:
        """The plan on show, with any changes by hand. It may be infeasible, or None."""
        return unwrapped(self.sheet.solution)

    @property
    def cost_before_edits(self) -> float | None:
        """If changes by hand led to the plan on show, the cost of the last run before them."""
        earlier = reversed(self._sheets[: self._at] if self.sheet.by_hand or self.sheet.replaced else ())
        runs = (sheet.result for sheet in earlier if sheet.result and sheet.subject == self.sheet.subject)
        return next((result.objective for result in runs), None)

    def with_plan(self, verb: str) -> Sheet:
        """The sheet on show, for an action that needs its plan."""
        if self._locked:
            raise InputError(f"A run is under way. Wait or press Stop, and then {verb} its plan.")
        if self.sheet.solution is None:
            raise InputError(f"The map has no plan to {verb}. Press Run first.")
        return self.sheet

    def turn_to(self, instance: Instance) -> None:
        """Show another instance, as it was last seen here. Undo returns to the one before."""
        seen = (sheet for sheet in reversed(self._sheets) if is_same(sheet.instance, instance))
        self.add(next(seen, Sheet(instance, subject=1 + max(sheet.subject for sheet in self._sheets))))

    def add(self, sheet: Sheet) -> None:
        self._sheets = [*self._sheets[: self._at + 1][-MOST_UNDONE:], sheet]
        self._at = len(self._sheets) - 1
        self.redraw()

    def lock(self) -> None:
        """Take no edits while a run is under way."""
        self._locked = True
        self._tell()

    def unlock(self, result: Result | None, choice: Any) -> None:
        """Show the run's plan, or without one the old plan again."""
        self._locked = False
        if not (result and result.solution):
            return self.redraw()
        with self.hold_sync():
            self.run += 1
            replaced = self.sheet.solution if self.sheet.by_hand or choice.start else None
            self.add(
                Sheet(self.sheet.instance, result.solution, result, False, replaced, choice, self.subject)
            )

    def follow(self, run: Run) -> None:
        """Show a run that is under way."""
        solution, curves = run.plan(), [curve("best cost", list(run.trace), run.elapsed)]
        with self.hold_sync():
            self.run += self.search is None or "frames" in self.search
            self.plans = [sketch(self.sheet.instance, solution)]
            self.search = {"curves": curves, "levels": self._levels()}

    def redraw(self) -> None:
        instance, solution, result, by_hand, replaced, _, subject = self.sheet
        drawn = solution and plan(instance, solution)
        if drawn and solution and replaced:
            new, old = (instance, solution), (instance, replaced)
            drawn |= {"marked": arcs_missing_from(old, new), "gone": arcs_missing_from(new, old)}
        replay = result and search(instance, result) | {"levels": self._levels()}
        if replay and drawn and by_hand:
            replay["levels"] += levels({"by hand": drawn["cost"]})
        self._version += 1
        with self.hold_sync():
            if instance is not self._grounded:
                self.grounds, self._grounded = [ground(instance)], instance
            self.plans, self.search, self.subject = [drawn], replay, subject
            self._tell()

    def bound_of(self, instance: Instance) -> float | None:
        return self.bounds.get(instance.digest) if self.bounds else None  # a digest takes time

    def learn(self, instance: Instance, result: Result) -> None:
        if result.bound:
            self.bounds[instance.digest] = max(result.bound, self.bound_of(instance) or result.bound)

    def _levels(self) -> list[Any]:
        return levels(
            {"bound": self.bound_of(self.sheet.instance), "best known": best_known(self.sheet.instance)}
        )

    def _tell(self, error: str = "") -> None:
        free = not self._locked
        steps = {"undo": free and self._at > 0, "redo": free and self._at + 1 < len(self._sheets)}
        fixed = isinstance(self.sheet.instance, OutsideInstance)  # only its owner knows how to change it
        self.edits = steps | {
            "locked": self._locked,
            "fixed": fixed,
            "version": self._version,
            "error": error,
        }

    def _receive(self, _: Any, message: dict[str, Any], __: Any) -> None:
        self.send("heard")
        if (action := message.pop("do")) == "answer" or self._locked:
            return
        try:
            self._edit(action, message.pop("version"), message)
        except InputError as error:
            self._tell(f"Not changed: {error}")
        else:
            self.on_change()

    def _edit(self, action: str, version: int, arguments: dict[str, Any]) -> None:
        if action in ("undo", "redo"):
            self._at = max(0, min(len(self._sheets) - 1, self._at + (1 if action == "redo" else -1)))
            return self.redraw()
        if version != self._version:
            raise InputError("the map had changed meanwhile; try again")
        if self.edits["fixed"]:
            raise InputError(f"plans of {self.sheet.instance.problem} cannot be changed on the map")
        instance, solution = EDITS[action](self.sheet.instance, self.sheet.solution, **arguments)
        if (
            instance.functions and solution
        ):  # a rule that fails on the new plan must leave the old one on show
            problem_of(instance).check(instance, solution)
        result = self.sheet.result if instance is self.sheet.instance else None
        self.add(Sheet(instance, solution, result, True, subject=self.subject))

    def _repr_mimebundle_(self, **options: Any) -> Any:
        return with_still(super()._repr_mimebundle_(**options), self.sheet.instance, self.sheet.solution)

    def __repr__(self) -> str:
        return "<irpkit live map: run this cell in JupyterLab to use it>"


def live_map(instance: Any, plan: Any = None) -> LiveMap:
    """Make a map on which to zoom, play a plan's day and change it by hand. To show it, end a cell with it.

    instance: of any problem. One of your own needs its `stops`, and cannot be changed on the map.
    plan: a result, whose search can then be replayed, a solution, or a list of routes.

    Returns the widget, whose `instance` and `solution` are those on show, with any changes by hand. Raises
    InputError for a plan that names places the instance lacks.

    >>> from irpkit.viz import live_map
    >>> result = irpkit.solve(instance := irpkit.load("p12"), iterations=100)
    >>> live_map(instance, result).solution == result.solution
    True
    """
    instance = as_instance(instance)
    result, plan = (plan, plan.solution) if isinstance(plan, Result) else (None, plan)
    sheet = Sheet(instance) if plan is None else Sheet(instance, fitting_solution(instance, plan), result)
    return LiveMap(sheet)
