"""The explorer's left side: which instance, which method, which budget."""

import sys
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, is_dataclass
from typing import Any

import ipywidgets as widgets

from irpkit.core.errors import InputError
from irpkit.core.model import Instance, Solution
from irpkit.core.outside import unwrapped
from irpkit.core.problem import Problem
from irpkit.core.run import Budget
from irpkit.core.user_fingerprint import hash_of
from irpkit.core.user_functions import Named
from irpkit.experiments.running.code import users_part
from irpkit.formats.loading import load
from irpkit.problems.registry import as_instance, is_instance, problem_named, problem_names, problem_of
from irpkit.problems.solving import generate
from irpkit.viz.widgets.controls import Explained, Form, labelled
from irpkit.viz.widgets.mapping import is_same
from irpkit.viz.widgets.numbers import Numbers

GIVEN, LOADED, EDITED = "the one passed in", "file or benchmark", "the one on the map"
INSTANCES = "What to solve: a benchmark or a file, or a random instance from the settings below"
PATHS = "A benchmark's name, such as p15 or R201, or the path of a file that irpkit.load reads"
METHODS = (
    "How to solve it: search is irpkit's heuristic, exact tries to prove a plan optimal, and paper is the "
    "published method. The problem's page in the manual describes each"
)


@dataclass(frozen=True)
class Choice:
    """The controls as they stood at a click."""

    instance: Instance
    source: str  # an expression that gave the instance, or nothing if it has no name
    method: str
    parameters: dict[str, Any]
    budget: Budget
    recipe: dict[str, Any] | None = None  # with its seed, if the instance is generated
    start: Solution | None = None  # the plan to improve
    code: str = ""  # the hash of the user's code behind the run, if there is any
    keep: Any = field(default=None, compare=False)  # gives an instance its index in `explorer.instances`

    @property
    def label(self) -> str:
        return ", ".join([self.method, *(f"{n}={v}{_version(v)}" for n, v in self.parameters.items())])


def _version(value: Any) -> str:
    """What tells a user's operator from the same one before an edit."""
    return f" (#{hash_of(value.functions)[:4]})" if isinstance(value, Named) and value.functions else ""


def keywords(values: Mapping[str, Any]) -> str:
    return "".join(f", {name}={value!r}" for name, value in values.items() if value is not None)


class Choices(widgets.VBox):
    def __init__(
        self,
        source: Any,
        recipe: Mapping[str, Any],
        method: str,
        values: Mapping[str, Any],
        first: Iterable[str],
        budget: Budget,
    ) -> None:
        self.given = as_instance(source) if is_instance(source) or is_dataclass(source) else None
        generated = isinstance(source, str) and source in problem_names()
        self.problem = source if generated else problem_of(self.given or load(source)).name
        problem = problem_named(self.problem)
        usual = _usual_method(problem)
        method = usual if method == "search" else method
        known = map(problem_named, problem_names())
        offered = [each.name for each in known if each.can_generate and each.has_map and each.methods]
        if generated and source not in offered:
            raise InputError(f"{source} has no generator; give an instance, or register_problem generate=")
        options = [GIVEN] * bool(self.given) + [LOADED, *(f"generated {name}" for name in offered)]
        start = GIVEN if self.given else f"generated {source}" if generated else LOADED
        self.source = widgets.Dropdown(options=options, value=start, **labelled("instance", INSTANCES))
        path = str(source) if start == LOADED else "p15"
        self.path = widgets.Text(path, **labelled("name or path", PATHS))
        self.path.continuous_update, self.path.placeholder = False, "such as p15 or day.csv"
        look = labelled("instance seed", "An integer. Each gives another random instance")
        self.instance_seed = widgets.IntText(recipe.get("seed", 1), **look)
        look = labelled("method", METHODS)
        self.method = widgets.Dropdown(options=list(problem.methods), value=None, **look)
        self.limits = Form(Budget, vars(budget), Budget.field_names())
        self._rows = {c: Explained(c) for c in (self.source, self.path, self.instance_seed, self.method)}
        recipe = {name: value for name, value in recipe.items() if name != "seed"}
        self._forms = {
            (self.problem, method): Form(problem.method(method).parameters, values, first),
            (self.problem, ""): Form(problem.recipe, recipe),
        }
        self.method.value = method
        self.on_instance: Callable[[], Any] = lambda: None  # called when another instance is chosen
        self._edited: Instance | None = None
        self.kept: list[Instance] = []  # instances that "Show the code" can name in no other way
        self._unedited: tuple[Any, str] = None, start  # the instance before any edits, and its source
        self._numbers: dict[tuple[str, str], Numbers] = {}  # by source and path, for those that have any
        self._following, self._rule = False, widgets.HTML("<hr style='margin: 4px'>")
        for control in (self.source, self.path, self.instance_seed, *self.form("").controls.values()):
            control.observe(self._changed, "value")
        super().__init__(layout={"flex": "0 0 285px", "max_height": "max(440px, 100vh - 135px)"})
        self._arrange()
        self.add_class("irp-choices")
        for control in (self.method, self.limits.controls["iterations"]):
            control.observe(self._arrange, "value")

    def form(self, method: str) -> Form:
        """A method's form, or with "" the generator's. Each keeps its values while others are shown."""
        if (self.problem, method) not in self._forms:
            problem = problem_named(self.problem)
            record = problem.method(method).parameters if method else problem.recipe
            form = Form(record)
            self._forms[self.problem, method] = form
            if not method:
                for control in form.controls.values():
                    control.observe(self._changed, "value")
        return self._forms[self.problem, method]

    @property
    def numbers(self) -> Numbers | None:
        """The controls of the chosen instance's own numbers. A generated one has none."""
        return self._numbers.get(self._where())

    def _where(self) -> tuple[str, str]:
        return self.source.value, self.path.value if self.source.value == LOADED else ""

    def _offer_numbers(self, instance: Instance) -> None:
        """Controls keep their values, unless the instance's numbers are no longer those they began with."""
        if not hasattr(instance, "numbers"):
            self._numbers.pop(self._where(), None)
        elif not self.numbers or self.numbers.given != (instance.numbers or {}):
            self._numbers[self._where()] = numbers = Numbers(instance)
            for control in numbers.controls.values():
                control.observe(self._changed, "value")

    def _changed(self, _: Any) -> None:
        if not self._following:
            self.on_instance()

    def follow_map(self, instance: Instance) -> None:
        """Make the instance on the map the chosen one."""
        unedited, source = self._unedited
        self._following = True
        if not (unedited and is_same(instance, unedited)):
            self._edited, source = instance, EDITED
            self.source.options = [*dict.fromkeys([*self.source.options, EDITED])]
        self.source.value = source
        if source == EDITED:  # the instance on the map already has what was typed
            self._numbers.pop(self._where(), None)
            self._offer_numbers(instance)
        self._following = False
        self._arrange()

    def _arrange(self, _: Any = None) -> None:
        where = {GIVEN: [], EDITED: [], LOADED: [self.path]}.get(self.source.value)
        where = [self.instance_seed, self.form("")] if where is None else where
        where += [self.numbers] if self.numbers else []
        name = self.method.value or _usual_method(problem_named(self.problem))
        parameters = self.form(name)
        parts = [self.source, *where, self._rule, self.method, parameters, self._rule, self.limits]
        parts = [self._rows.get(part, part) for part in parts]
        method = problem_named(self.problem).method(name)
        counted = Budget(iterations=1 if self.limits.controls["iterations"].value.strip() else None)
        seconds = method.budget(counted).seconds
        self.limits.explain("seconds", f"{seconds:g}" if seconds else "")
        for part in parts:
            part.layout.flex = "none"  # or a pane that is too low would squeeze them, and not scroll
        self.children = parts

    def instance(self) -> tuple[Instance, str]:
        """The chosen instance and its expression. The other controls follow its problem."""
        try:
            if self.source.value == LOADED:
                name = self.path.value.strip()
                instance, source = as_instance(load(name)), f"irpkit.load({name!r})"
            elif self.given and self.source.value == GIVEN:
                source = _variable_holding(unwrapped(self.given)) or self._unnamed(self.given)
                instance = as_instance(self.given)
            elif self._edited and self.source.value == EDITED:
                instance, source = self._edited, self._unnamed(self._edited)
            else:
                self._follow(self.source.value.removeprefix("generated "))
                recipe = self.recipe() or {}
                instance = as_instance(generate(self.problem, **recipe))
                source = f"irpkit.generate({self.problem!r}{keywords(recipe)})"
            self._follow(instance.problem)
            if not self.source.value.startswith("generated "):
                self._offer_numbers(instance)
            if self.numbers:
                instance, source = self.numbers.applied(instance, source)
            if self.source.value != EDITED:
                self._unedited = instance, self.source.value
            return instance, source
        finally:
            self._arrange()

    def _unnamed(self, instance: Instance) -> str:
        self._keep(instance)
        return ""

    def _keep(self, instance: Instance) -> int:
        if instance not in self.kept:
            self.kept.append(instance)
        return self.kept.index(instance)

    def recipe(self) -> dict[str, Any] | None:
        generated = self.source.value.startswith("generated ")
        return self.form("").values() | {"seed": self.instance_seed.value} if generated else None

    def _follow(self, problem: str) -> None:
        methods, chosen = tuple(problem_named(problem).methods), self.method.value
        if (problem, methods) != (self.problem, self.method.options):
            usual = _usual_method(problem_named(problem))
            self.method.value, self.problem = None, problem
            self.method.options = methods
            self.method.value = chosen if chosen in methods else usual

    def read(self) -> Choice:
        instance, source = self.instance()
        if not self.method.value:
            raise InputError("choose a method")
        parameters = self.form(self.method.value).values()
        budget = Budget(**self.limits.values())
        method = problem_of(instance).method(self.method.value)
        walk = users_part(instance, method, method.parameters.from_dict(parameters))
        code = walk.digest if walk else ""
        return Choice(
            instance,
            source,
            self.method.value,
            parameters,
            budget,
            self.recipe(),
            code=code,
            keep=self._keep,
        )


def _usual_method(problem: Problem) -> str:
    """Raises InputError for a user's problem that the explorer cannot show."""
    if not problem.has_map:
        raise InputError(f"the explorer draws a map, so give register_problem the stops= of {problem.name}")
    if not problem.methods:
        raise InputError(f"{problem.name} has no method yet; add one with irpkit.register")
    return "search" if "search" in problem.methods else next(iter(problem.methods))


def _variable_holding(instance: Any) -> str | None:
    names = vars(sys.modules["__main__"])
    holders = (name for name, value in list(names.items()) if value is instance and name[0] != "_")
    return next(holders, None)
