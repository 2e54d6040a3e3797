"""The panel of pinned runs: a table, and two of them side by side."""

import math
import re
from typing import Any

import ipywidgets as widgets
import pandas as pd

from irpkit.core.model import Instance
from irpkit.core.result import Result
from irpkit.experiments.analysis.literature import best_known
from irpkit.livemap.scene import arcs_missing_from, curve, ground, levels, plan
from irpkit.viz.widgets.choices import Choice
from irpkit.viz.widgets.controls import action_button, as_text
from irpkit.viz.widgets.mapping import Canvas, LiveMap


class ComparePanel(widgets.VBox):
    def __init__(self, single: LiveMap) -> None:
        self.single, self.pinned = single, list[tuple[Choice, Result]]()
        look = {"layout": {"width": "auto", "flex": "1", "min_width": "0"}}
        self.sides = [widgets.Dropdown(tooltip=f"The {side} map", **look) for side in ("left", "right")]
        self.canvas, self.remark, self.table = Canvas(), widgets.HTML(), widgets.HTML()
        self._choosing = False
        for side in self.sides:
            side.observe(lambda _: None if self._choosing else self.redraw(), "index")
        unpin = action_button("Unpin all", "Forget the pinned runs", self.unpin)
        super().__init__([widgets.HBox([*self.sides, unpin]), self.remark, self.canvas, self.table])
        self.redraw()

    def pin(self, choice: Choice, result: Result) -> None:
        if all(result is not other for _, other in self.pinned):
            self.pinned.append((choice, result))
            self._offer()

    def unpin(self) -> None:
        self.pinned.clear()
        self._offer()

    def _offer(self) -> None:
        """The last two are shown."""
        self._choosing, count = True, len(self.pinned)
        labels = [f"{n}: {c.instance.name}, {c.label}" for n, (c, _) in enumerate(self.pinned, 1)]
        for side, index in zip(self.sides, (max(0, count - 2), count - 1), strict=True):
            side.options = labels
            side.index = index if count else None
        self._choosing = False
        self.redraw()

    def reference(self, instance: Instance) -> tuple[float, str]:
        """What an instance's gaps are measured from."""
        if not math.isnan(known := best_known(instance.name)):
            return known, "best known"
        if bound := self.single.bound_of(instance):
            return bound, "bound"
        return min(r.objective or 0 for c, r in self.pinned if c.instance == instance), "best pinned"

    def redraw(self) -> None:
        self.canvas.layout.display = None if len(self.pinned) > 1 else "none"
        self.table.value = self._table() if self.pinned else ""
        if len(self.pinned) < 2:
            self.remark.value = as_text("Pin two runs to see them side by side.")
            return
        numbers = [side.index for side in self.sides]
        pairs: Any = [(self.pinned[n][0].instance, self.pinned[n][1].solution) for n in numbers]
        first, same = pairs[0][0], pairs[0][0] == pairs[1][0]
        marks = [arcs_missing_from(*pairs[::way]) for way in (-1, 1)]
        plans = [
            plan(*pair) | {"title": f"Run {n + 1}", "marked": None if None in marks else marked}
            for n, pair, marked in zip(numbers, pairs, marks, strict=True)
        ]
        curves = []
        for number, (choice, result) in enumerate(self.pinned, 1):
            reference, name = self.reference(choice.instance)
            if choice.instance == first if same else reference:
                label = f"run {number}" + ("" if same else f", above its {name}:")
                curves.append(curve(label, result.trace, result.seconds, None if same else reference))
        known = {"bound": self.single.bound_of(first), "best known": best_known(first.name)}
        self.remark.value = "" if same else as_text("The instances differ, so the curves show gaps.")
        with self.canvas.hold_sync():
            self.canvas.subject += 1
            self.canvas.grounds, self.canvas.plans = [ground(instance) for instance, _ in pairs], plans
            self.canvas.search = {
                "curves": curves,
                "levels": levels(known if same else {}),
                "inPercent": not same,
            }

    def _table(self) -> str:
        rows = []
        for choice, result in self.pinned:
            (reference, name), cost = self.reference(choice.instance), result.objective or 0.0
            gap = 100 * (cost / reference - 1) if reference else math.nan
            rows.append((choice.instance.name, choice.label, result.seed, result.seconds, cost, gap, name))
        columns = ["instance", "method", "seed", "seconds", "cost", "gap (%)", "above the"]
        table = pd.DataFrame(rows, range(1, len(rows) + 1), columns)
        text = table.to_html(
            float_format="{:z,.2f}".format, border=0, classes="mathjax_ignore tex2jax_ignore"
        )
        return re.sub(
            "<(t[dh])>", r"<\1 style='padding: 0 0.5em; text-align: right; line-height: 1.6'>", text
        )
