"""Help inside a notebook: lists of problems, methods and parameters, and links to the manual."""

import dataclasses
import os
import re
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, get_args, get_origin, get_type_hints
from urllib.parse import quote

from irpkit.core.problem import Method
from irpkit.core.records import Record
from irpkit.experiments.reporting.markdown import markdown_table
from irpkit.problems.custom import Registered
from irpkit.problems.registry import definitions, is_instance, problem_named, problem_names, problem_of

PACKAGE = Path(__file__).parents[2]
HOME = PACKAGE if (PACKAGE / "notebooks").is_dir() else PACKAGE.parent  # of the manual and the notebooks
MANUAL = Path("irpkit-manual")  # where `irpkit lab` copies the manual and the report, outside a clone
PURPOSES = {
    "search": "Our own heuristic, and the default",
    "paper": "Our rebuild of the paper's heuristic",
    "exact": "Finds an optimal plan and proves it, if the instance is small enough",
    "milp": "The paper's mixed-integer model, solved by HiGHS",
    "decomposition": "Routes each zone alone, and then joins the trips into vehicles' days",
    "baseline": "Decides the deliveries first and the routes afterwards",
    "rolling": "A policy for unknown demand that plans again in every period",
    "fixed": "A policy for unknown demand that plans once, on a forecast",
    "reorder": "A policy for unknown demand that refills the customers whose stock is low",
    "bound": "Our proven lower bound",
    "bound:paper": "The paper's lower bound",
    "bound:milp": "The lower bound from the paper's mixed-integer model, solved by HiGHS",
}


class Page(str):
    """Markdown, which a notebook renders and a terminal shows as it is."""

    def _repr_markdown_(self) -> str:
        return str(self)

    __repr__ = _repr_markdown_


def describe(problem: Any = None, method: str | None = None) -> str:
    """List the problems, a problem's methods, or a method's parameters.

    problem: a problem's name, or an instance. Without it, the problems are listed.
    method: a method's name, or "generator" for the parameters of `generate`. Without it, the problem's
        methods are listed, with any that you have registered.

    Returns a table as Markdown text, which a notebook renders. It ends with the place of the manual.

    >>> irpkit.describe("mdvrp")
    | Method | What it is | Default time limit | Parameters |
    ...
    | `exact` | Finds an optimal plan and proves it, if the instance is small enough | 60 s | none |
    ...
    >>> "`removed`" in irpkit.describe("mdvrp", "search")
    True
    """
    if problem is None and method is None:
        rows = [(f"`{name}`", _about(name)) for name in problem_names()]
        return _page(_table([("Problem", "What it is"), *rows]), "README.md")
    chosen = problem_of(problem) if is_instance(problem) else problem_named(problem)
    if method is None:
        names = [*chosen.methods, *(f"bound:{name}".removesuffix(":best") for name in chosen.bounds)]
        heading = "Method", "What it is", "Default time limit", "Parameters"
        table = _table([heading, *(_method_row(name, chosen.method(name)) for name in names)])
        table += '\nAdd the name of a method, or "generator", to see its parameters explained.\n'
    else:
        record = chosen.recipe if method in ("generator", "generate") else chosen.method(method).parameters
        table = parameter_table(record) if record.field_names() else "This method has no parameters.\n"
    return _page(table, "docs/problems.md" if chosen.definition else f"docs/{chosen.name}.md")


def _about(problem: str) -> str:
    if problem in definitions():
        return "Registered in this Python"
    return str(import_module(f"irpkit.problems.{problem}").__doc__)


def _page(table: str, file: str) -> Page:
    copies = (folder / MANUAL / file for folder in (Path(), Path("..")))  # a notebook runs one folder down
    path = next((each for each in copies if each.exists()), HOME / file)
    return Page(f"{table}\nThe manual has more, in {_code(path)}.")


def _method_row(name: str, method: Method) -> tuple[str, ...]:
    return (
        _code(name),
        "Registered in this Python" if isinstance(method.function, Registered) else PURPOSES.get(name, ""),
        f"{method.seconds:g} s" if method.seconds else "none",
        ", ".join(map(_code, method.parameters.field_names())) or "none",
    )


def parameter_table(record: type[Record]) -> str:
    """A Markdown table of a record's fields, with their defaults as they are written in Python."""
    rows, hints = [("Parameter", "Default", "Meaning")], get_type_hints(record)
    for field in dataclasses.fields(record):
        meaning, hint = field.metadata["help"].replace("<", "&lt;"), hints[field.name]
        if get_origin(hint) is Literal and not all(each in meaning for each in get_args(hint)):
            meaning += f". The choices are {', '.join(map(_code, get_args(hint)))}"
        rows.append((_code(field.name), _code(repr(field.default)), meaning))
    return _table(rows)


def _code(text: object) -> str:
    return "`" + " ".join(str(text).replace("`", "'").split()) + "`"


def _table(rows: Iterable[Iterable[str]]) -> str:
    """The cells are Markdown already, but for any bars in them."""
    return markdown_table([[cell.replace("|", r"\|") for cell in row] for row in rows])


def relinked(text: str, folder: Path, home: Path = HOME) -> str:
    """A notebook's text for a file in `folder`, whose links lead to the manual and report in `home`."""

    def link(found: re.Match[str]) -> str:
        if not (HOME / found[1]).exists():  # then it leads to a file of the user's
            return found[0]
        try:
            return "](" + quote(Path(os.path.relpath(home / found[1], folder)).as_posix())
        except ValueError:  # on another drive of Windows
            return "](" + (home / found[1]).resolve().as_uri()

    return re.sub(r"\]\(\.\./((?:docs/\w+|figures(?:/[\w-]+)?/README)\.md)", link, text)
