"""A paper's table that the reader can compute again, on other instances, seeds and parameters."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import ipywidgets as widgets
import pandas as pd

from irpkit.core.console import in_batch_notebook
from irpkit.core.errors import InputError, unknown
from irpkit.core.model import Instance
from irpkit.core.run import Budget
from irpkit.experiments.reporting.study import Study
from irpkit.experiments.reporting.tables import as_texts
from irpkit.experiments.running.grid import LIMITS, Planned, plan_runs, variants_of
from irpkit.experiments.running.sweeps import run_planned
from irpkit.livemap.page import style
from irpkit.problems.registry import problem_of
from irpkit.viz.widgets.choices import keywords
from irpkit.viz.widgets.controls import Explained, Form, action_button, labelled, table_html
from irpkit.viz.widgets.panel import Panel

CHOSEN_AT_FIRST = 3  # instances, so that the first run ends soon
Variants = dict[str, dict[str, Any]]


class TablePanel(Panel):
    """The controls, and the table under them. `table` and `runs` hold what is on show."""

    def __init__(
        self,
        build: Callable[[pd.DataFrame], pd.DataFrame],
        runs: pd.DataFrame,
        instances: Iterable[Instance],
        variants: Variants,
        method: str,
        first: Iterable[str],
        digits: int,
        where: Mapping[str, Any],
    ) -> None:
        """`where` has the arguments of `sweep` that say where runs are made and stored."""
        super().__init__("Run", "Compute the table for the choices above", "Cancel")
        self._build = build
        self._given_runs = runs
        self._variants = variants
        self._method = method
        self._digits = digits
        self._where = dict(where)
        self._instances = {each.name: each for each in instances}
        self._call = ""
        self.runs = runs
        self.table = pd.DataFrame()
        self.view = widgets.HTML().add_class("irp-table")
        self.reset_button = action_button("Reset", "Show the notebook's table again", self.reset)
        self.buttons.insert(2, self.reset_button)
        looks = widgets.HTML(f"<style>{style()}</style>", layout={"display": "none"})
        controls = self._controls(list(first))
        self.children = [looks, controls, widgets.HBox(self.buttons), self.status, self.code, self.view]
        self.add_class("irp-explorer")
        self.reset()

    def _controls(self, first: list[str]) -> Any:
        if not self._instances:
            raise InputError("instances: the list is empty")
        own = [each for each in self._variants.values() if each["method"] == self._method]
        if not own:
            raise unknown("method", self._method, {each["method"] for each in self._variants.values()})
        shared, self._differing = _compared(own)
        names = list(self._instances)
        look = labelled("", "The instances to run. Hold Ctrl or Shift to choose several")
        rows = min(6, len(names))
        self.instances = widgets.SelectMultiple(
            options=names, value=names[:CHOSEN_AT_FIRST], rows=rows, **look
        )
        look = labelled("seeds", "How many seeds to run, counting up from the seed beside this")
        self.seeds = widgets.BoundedIntText(1, min=1, max=1000, **look)
        limits = {name: shared.pop(name) for name in LIMITS if name in shared}
        self.limits = Form(Budget, limits, ["seed", "seconds", "iterations"])
        record = problem_of(self._instances[names[0]]).method(self._method).parameters
        self.parameters = Form(record, shared, first)
        for form in (self.limits, self.parameters):
            for name in self._differing & set(form.controls):
                form.controls[name].disabled = True
                form.controls[name].tooltip = "The table compares variants that differ in this"
        columns = [[Explained(self.instances), Explained(self.seeds)], [self.limits], [self.parameters]]
        layout = {"flex": "1 1 0", "min_width": "0", "max_height": "215px", "margin": "0 12px 6px 0"}
        return widgets.HBox(
            [widgets.VBox(each, layout=layout).add_class("irp-choices") for each in columns]
        )

    def reset(self) -> None:
        if not self.busy:
            self._show(self._given_runs)
            self.say("This is the notebook's table. Choose instances and settings, and press Run.")

    def _show(self, runs: pd.DataFrame) -> None:
        self.table = self._build(runs)
        self.runs = runs
        self.view.value = table_html(self.table, self._digits)

    def prepare(self) -> Callable[[], None]:
        if not self.instances.value:
            raise InputError("instances: choose at least one")
        chosen = self.limits.values() | self.parameters.values()
        first_seed = chosen.pop("seed", 0)
        seeds = range(first_seed, first_seed + self.seeds.value)
        variants = {}
        for label, variant in self._variants.items():
            if variant["method"] == self._method:
                own = {name: value for name, value in variant.items() if name in self._differing}
                variant = {"method": self._method} | chosen | own
            variants[label] = variant
        instances = [self._instances[name] for name in self.instances.value]
        planned = plan_runs(instances, variants, {}, seeds, dict.fromkeys(LIMITS))
        columns = {"traces": "trace" in self._given_runs, "solutions": "solution" in self._given_runs}
        asked = keywords({name: True for name, wanted in columns.items() if wanted})
        self._call = (
            "# `instances` stands for those that explore_table was given.\n"
            f"names = {list(self.instances.value)!r}\n"
            f"methods = {variants!r}\n"
            "chosen = [each for each in instances if each.name in names]\n"
            f"{getattr(self._build, '__name__', 'build')}"
            f"(study.sweep(chosen, methods, seeds={seeds!r}{asked}))"
        )
        return partial(self._compute, planned, columns)

    def source(self) -> str:
        if not self._call:
            self.prepare()
        return self._call

    def _compute(self, planned: list[Planned], columns: dict[str, bool]) -> None:
        wanted = Counter(run.labels["instance"] for run in planned)
        shown = 0

        def fill_in(runs: pd.DataFrame) -> None:
            """An instance enters the table when all its runs have ended."""
            nonlocal shown
            ended = Counter(runs.instance if len(runs) else ())
            complete = [name for name in wanted if ended[name] == wanted[name]]
            if len(complete) > shown:
                shown = len(complete)
                self._show(runs[runs.instance.isin(complete)].reset_index(drop=True))
            self.say(f"The table has {shown} of {len(wanted)} instances.")

        def watch(table: Callable[[], pd.DataFrame], done: float) -> None:
            self.progress.value = done
            fill_in(table())

        self.view.value = ""
        self.table = pd.DataFrame()
        self.runs = pd.DataFrame()
        self.get_ready_for(planned)
        self.say(f"Running {len(planned)} runs.")
        options: dict[str, Any] = self._where | columns
        runs = run_planned(planned, stop=self.stopping, watch=watch, **options)
        fill_in(runs)
        if len(runs) and runs.error.notna().any():
            failed = runs[runs.error.notna()].iloc[0]
            self.say(f"{failed.method} failed on {failed.instance}: {failed.error}", error=True)
        elif shown < len(wanted):
            self.say(f"Cancelled. The table has {shown} of {len(wanted)} instances.")
        else:
            self.progress.value = 1
            self.say(f"The table now shows your {len(runs)} runs. It changes no verdict.")

    def _repr_mimebundle_(self, **options: Any) -> Any:
        """Viewers that cannot run a widget get the table. Under papermill there is nothing else."""
        bundle = super()._repr_mimebundle_(**options)
        data = {} if in_batch_notebook() else bundle[0] if isinstance(bundle, tuple) else bundle
        return data | {"text/plain": repr(self), "text/html": self.view.value}

    def __repr__(self) -> str:
        return as_texts(self.table, self._digits).to_string(index=False)


def explore_table(
    study: Study,
    build: Callable[[pd.DataFrame], pd.DataFrame],
    runs: pd.DataFrame,
    instances: Iterable[Instance] | Mapping[str, Instance],
    methods: Any = "paper",
    *,
    method: str = "paper",
    show: Iterable[str] = (),
    digits: int = 2,
) -> TablePanel:
    """Make a widget in which the reader computes a table again. To show it, end a cell with it.

    The reader chooses instances, seeds, limits and parameters, and the table fills in as each
    instance's runs end. Without a browser, the widget shows the table as it is. It saves no file.

    study: the study whose store and workers the runs use.
    build: a function from a sweep's table to the table to show, for any choice of the instances.
    runs: the sweep behind the table that is shown at first.
    instances, methods: the instances to choose from, and the methods to run, as in `sweep`.
    method, show: the method whose settings the reader can change, and its parameters that come first.
        A change applies to all its variants, but for the settings in which they differ.
    digits: as in `Study.table`.

    Returns the widget, whose `table` and `runs` hold what it shows. Raises InputError if `method` is
    not among `methods`.

    >>> study = irpkit.experiments.Study("mine", jobs=1)
    >>> instances = [irpkit.load("p12"), irpkit.load("p15")]
    >>> methods = {"search": {"iterations": 10}}
    >>> runs = study.sweep(instances, methods, progress=False)
    >>> build = irpkit.experiments.by_instance
    >>> widget = irpkit.viz.explore_table(study, build, runs, instances, methods, method="search")
    >>> list(widget.table.index)
    ['p12', 'p15']
    """
    if isinstance(instances, Mapping):
        instances = instances.values()
    return TablePanel(build, runs, instances, variants_of(methods), method, show, digits, study.running)


def _compared(variants: list[dict[str, Any]]) -> tuple[dict[str, Any], set[str]]:
    """The settings that all variants share, and the names of those that differ by variant or instance."""
    shared = {}
    differing = set()
    for name in dict.fromkeys(name for each in variants for name in each if name != "method"):
        values = [each.get(name) for each in variants]
        by_instance = name == "start" or any(hasattr(value, "keys") for value in values)
        if by_instance or any(value != values[0] for value in values):
            differing.add(name)
        else:
            shared[name] = values[0]
    return shared, differing
