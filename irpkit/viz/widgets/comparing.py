"""The panel of pinned plans: a table, and two of them side by side."""

import math
from typing import Any, NamedTuple

import ipywidgets as widgets
import pandas as pd

from irpkit.core.model import Instance, Solution
from irpkit.core.result import Result
from irpkit.experiments.analysis.literature import best_known
from irpkit.livemap.scene import above, arcs_missing_from, curve, ground, levels, plan
from irpkit.problems.registry import problem_of
from irpkit.viz.widgets.choices import Choice
from irpkit.viz.widgets.controls import action_button, as_text
from irpkit.viz.widgets.mapping import Canvas, LiveMap, Sheet, is_same


class Pin(NamedTuple):
    instance: Instance
    solution: Solution
    result: Result
    choice: Choice | None  # none for a plan by hand

    @property
    def label(self) -> str:
        if not self.choice:
            return "; ".join(filter(None, ["by hand", self.result.message]))
        return self.choice.label + ", from a plan" * bool(self.choice.start)


def _by_hand(instance: Instance, solution: Solution) -> Result:
    """As with a run, the result has an objective and a solution only if the plan is feasible."""
    verdict = problem_of(instance).check(instance, solution)
    return Result(
        instance.problem,
        instance.name,
        "by hand",
        parameters={},
        seed=0,
        objective=verdict.objective if verdict.feasible else None,
        solution=solution if verdict.feasible else None,
        bound=None,
        status="finished" if verdict.feasible else "rejected",
        message="".join(verdict.violations[:1]),
        seconds=0.0,
        iterations=0,
        trace=[],
        details=verdict.details | {"plan": solution, "cost": verdict.objective},
    )


def _distinction(pin: Pin, namesakes: list[Pin]) -> str:
    """It goes before the name, whose end a menu cuts off."""
    if len(namesakes) == 1:
        return ""
    place = [other is pin for other in namesakes].index(True)
    recipes: Any = [other.choice and other.choice.recipe for other in namesakes]
    if not all(recipes):
        return f"#{place + 1} "
    usual = vars(problem_of(pin.instance).recipe())
    recipes = [usual | recipe for recipe in recipes]
    own = recipes[place]
    differing = {name: own[name] for name in own if any(each.get(name) != own[name] for each in recipes)}
    return "".join(f"{name}={value}, " for name, value in differing.items()) or f"#{place + 1} "


class ComparePanel(widgets.VBox):
    def __init__(self, single: LiveMap) -> None:
        self.single, self.pinned = single, list[Pin]()
        look = {"layout": {"width": "auto", "flex": "1", "min_width": "0"}}
        self.sides = [
            widgets.Dropdown(tooltip=f"The plan in the {side} map", **look) for side in ("left", "right")
        ]
        self.canvas, self.remark, self.table = Canvas(), widgets.HTML(), widgets.HTML()
        self._choosing = False
        for side in self.sides:
            side.observe(lambda _: None if self._choosing else self.redraw(), "index")
        unpin = action_button("Unpin all", "Forget the pinned plans", self.unpin)
        super().__init__([widgets.HBox([*self.sides, unpin]), self.remark, self.canvas, self.table])
        self.add_class("irp-comparison")
        self.table.add_class("irp-pins")
        self.redraw()

    def pin(self, sheet: Sheet) -> None:
        assert sheet.solution
        result = sheet.result if sheet.choice and sheet.result else _by_hand(sheet.instance, sheet.solution)
        if (pin := Pin(sheet.instance, sheet.solution, result, sheet.choice)) not in self.pinned:
            self.pinned.append(pin)
            self._offer()

    def unpin(self) -> None:
        self.pinned.clear()
        self._offer()

    def _offer(self) -> None:
        """List the pinned plans in both menus, and show the last two."""
        self._choosing, count = True, len(self.pinned)
        titled = zip(self.pinned, self.titles(), strict=True)
        labels = [f"{n}: {pin.label} ({title})" for n, (pin, title) in enumerate(titled, 1)]
        for side, index in zip(self.sides, (max(0, count - 2), count - 1), strict=True):
            side.options = labels
            side.index = index if count else None
        self._choosing = False
        self.redraw()

    def titles(self) -> list[str]:
        """A name for each pin's instance. Those that share one get the settings that differ, or numbers."""
        firsts = [
            next(other for other in self.pinned if is_same(other.instance, pin.instance))
            for pin in self.pinned
        ]
        distinct = list({id(pin): pin for pin in firsts}.values())
        titles = {}
        for pin in distinct:
            namesakes = [other for other in distinct if other.instance.name == pin.instance.name]
            titles[id(pin)] = _distinction(pin, namesakes) + pin.instance.name
        return [titles[id(pin)] for pin in firsts]

    def reference(self, instance: Instance) -> tuple[float, str]:
        """What an instance's gaps are measured from."""
        if not math.isnan(known := best_known(instance)):
            return known, "best known"
        if bound := self.single.bound_of(instance):
            return bound, "bound"
        results = (p.result for p in self.pinned if is_same(p.instance, instance) and p.result.feasible)
        return min((result.objective or 0 for result in results), default=0), "best pinned"

    def redraw(self) -> None:
        self.canvas.layout.display = None if len(self.pinned) > 1 else "none"
        self.table.value = self._table() if self.pinned else ""
        if len(self.pinned) < 2:
            self.remark.value = as_text("Pin two plans to see them side by side.")
            return
        numbers = [side.index for side in self.sides]
        pairs: Any = [(self.pinned[n].instance, self.pinned[n].solution) for n in numbers]
        first = pairs[0][0]
        same = is_same(first, pairs[1][0])
        marks = [arcs_missing_from(*pairs[::way]) for way in (-1, 1)]
        plans = [
            plan(*pair) | {"title": f"Plan {n + 1}", "marked": None if None in marks else marked}
            for n, pair, marked in zip(numbers, pairs, marks, strict=True)
        ]
        known = {"bound": self.single.bound_of(first), "best known": best_known(first)}
        curves, lines = [], levels(known if same else {})
        for number, (instance, _, result, choice) in enumerate(self.pinned, 1):
            reference, name = self.reference(instance)
            if result.objective is not None and (is_same(instance, first) if same else reference):
                label = f"plan {number}" + ("" if same else f", above its {name}") + ":"
                if choice:
                    curves.append(curve(label, result.trace, result.seconds, None if same else reference))
                else:
                    level = result.objective if same else 100 * above(result.objective, reference)
                    lines.append((label, level))
        self.remark.value = "" if same else as_text("The instances differ, so the curves show gaps.")
        with self.canvas.hold_sync():
            self.canvas.subject += 1
            self.canvas.grounds, self.canvas.plans = [ground(instance) for instance, _ in pairs], plans
            self.canvas.search = {"curves": curves, "levels": lines, "inPercent": not same}

    def _table(self) -> str:
        """The plans in the maps come first. An instance that all rows share is named once, in a heading."""
        rows = []
        titles = self.titles()
        for pin, title in zip(self.pinned, titles, strict=True):
            (reference, name), result = self.reference(pin.instance), pin.result
            cost = result.details["cost"] if result.objective is None else result.objective
            gap = (f"{above(cost, reference):z.2%}", name) if reference else ("", "")
            if name == "best pinned" and titles.count(title) == 1:  # a gap to itself says nothing
                gap = ("", "")
            gap = gap if result.feasible else ("infeasible", "")
            run = (result.seed, f"{result.seconds:.2f}") if pin.choice else ("", "")
            rows.append((title, pin.label, *run, f"{cost:,.2f}", *gap))
        columns = ["instance", "method", "seed", "seconds", "cost", "gap", "above the"]
        table = pd.DataFrame(rows, range(1, len(rows) + 1), columns)
        if len(rows) > 1:
            sides = {self.sides[1].index + 1: "right", self.sides[0].index + 1: "left"}
            table = table.loc[[*reversed(sides), *table.index.difference(list(sides))]]
            table.index = [f"{n} ({sides[n]})" if n in sides else str(n) for n in table.index]
        if table.instance.nunique() == 1:
            table = table.drop(columns="instance").rename(columns={"method": f"method, on {rows[0][0]}"})
        return str(table.to_html(border=0, classes="mathjax_ignore tex2jax_ignore"))
