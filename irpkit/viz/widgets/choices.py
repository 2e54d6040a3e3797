"""The explorer's left side: which instance, which method, which budget."""

import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import ipywidgets as widgets

from irpkit.core.errors import InputError
from irpkit.core.model import Instance
from irpkit.core.run import Budget
from irpkit.formats.loading import load
from irpkit.problems.registry import PROBLEMS, problem_named, problem_of
from irpkit.problems.solving import generate
from irpkit.viz.widgets.controls import Form, labelled

GIVEN, LOADED = "the one passed in", "file or benchmark"


@dataclass(frozen=True)
class Choice:
    """The controls as they stood at a click."""

    instance: Instance
    source: str  # an expression that gives the instance
    method: str
    parameters: dict[str, Any]
    budget: Budget

    @property
    def label(self) -> str:
        return ", ".join([self.method, *(f"{name}={value}" for name, value in self.parameters.items())])

    @property
    def code(self) -> str:
        budget = {name: value for name, value in vars(self.budget).items() if value is not None}
        return (
            f"import irpkit\n\ninstance = {self.source}\n"
            f"result = irpkit.solve(instance, {self.method!r}{_keywords(budget | self.parameters)})\n"
            "irpkit.plot(instance, result.solution)"
        )


def _keywords(values: Mapping[str, Any]) -> str:
    return "".join(f", {name}={value!r}" for name, value in values.items())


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
        self.given = source if isinstance(source, Instance) else None
        generated = isinstance(source, str) and source in PROBLEMS
        self.problem = source if generated else problem_of(self.given or load(source)).name
        options = [GIVEN] * bool(self.given) + [LOADED, *(f"generated {name}" for name in PROBLEMS)]
        start = GIVEN if self.given else f"generated {source}" if generated else LOADED
        self.source = widgets.Dropdown(options=options, value=start, **labelled("instance"))
        self.path = widgets.Text(str(source) if start == LOADED else "p15", **labelled("name or path"))
        self.path.continuous_update = False
        self.instance_seed = widgets.IntText(recipe.get("seed", 1), **labelled("instance seed"))
        problem = problem_named(self.problem)
        self.method = widgets.Dropdown(options=list(problem.methods), value=None, **labelled("method"))
        self.limits = Form(Budget, vars(budget), Budget.field_names())
        recipe = {name: value for name, value in recipe.items() if name != "seed"}
        self._forms = {
            (self.problem, method): Form(problem.method(method).parameters, values, first),
            (self.problem, ""): Form(problem.recipe, recipe),
        }
        self.method.value = method
        super().__init__(layout={"min_width": "375px"})
        self._arrange()
        self.method.observe(self._arrange, "value")

    def form(self, method: str) -> Form:
        """A method's form, or with "" the generator's. Each keeps its values while others are shown."""
        if (self.problem, method) not in self._forms:
            problem = problem_named(self.problem)
            self._forms[self.problem, method] = Form(
                problem.method(method).parameters if method else problem.recipe
            )
        return self._forms[self.problem, method]

    def _arrange(self, _: Any = None) -> None:
        where = {GIVEN: [], LOADED: [self.path]}.get(self.source.value)
        where = [self.instance_seed, self.form("")] if where is None else where
        rule, parameters = widgets.HTML("<hr>"), self.form(self.method.value or "search")
        self.children = [self.source, *where, rule, self.method, parameters, rule, self.limits]

    def instance(self) -> tuple[Instance, str]:
        """The chosen instance and its expression. The other controls follow its problem."""
        try:
            if self.source.value == LOADED:
                name = self.path.value.strip()
                instance, source = load(name), f"irpkit.load({name!r})"
            elif self.given and self.source.value == GIVEN:
                instance, source = self.given, _variable_holding(self.given)
            else:
                self._follow(self.source.value.removeprefix("generated "))
                recipe = self.form("").values() | {"seed": self.instance_seed.value}
                instance = generate(self.problem, **recipe)
                source = f"irpkit.generate({self.problem!r}{_keywords(recipe)})"
            self._follow(instance.problem)
            return instance, source
        finally:
            self._arrange()

    def _follow(self, problem: str) -> None:
        methods, chosen = tuple(problem_named(problem).methods), self.method.value
        if (problem, methods) != (self.problem, self.method.options):
            self.method.value, self.problem = None, problem
            self.method.options = methods
            self.method.value = chosen if chosen in methods else "search"

    def read(self) -> Choice:
        instance, source = self.instance()
        if not self.method.value:
            raise InputError("choose a method")
        parameters = self.form(self.method.value).values()
        return Choice(instance, source, self.method.value, parameters, Budget(**self.limits.values()))


def _variable_holding(instance: Instance) -> str:
    names = vars(sys.modules["__main__"])
    holders = (name for name, value in list(names.items()) if value is instance and name[0] != "_")
    return next(holders, "explorer.instance")
