"""Shift-Tab on a public function must give its parameters, what it returns, and an example that works."""

import doctest
import inspect
import re
from importlib import import_module

import matplotlib.pyplot as plt
import pytest

import irpkit
from irpkit.problems.registry import PROBLEMS

PACKAGES = ["irpkit", "irpkit.experiments", "irpkit.viz", *(f"irpkit.problems.{p}" for p in PROBLEMS)]
PUBLIC = {
    f"{p}.{name}": getattr(import_module(p), name) for p in PACKAGES for name in import_module(p).__all__
}
FUNCTIONS = {name: thing for name, thing in PUBLIC.items() if not isinstance(thing, type)}
FUNCTIONS |= {
    f"irpkit.experiments.Study.{name}": method
    for name, method in inspect.getmembers(PUBLIC["irpkit.experiments.Study"], inspect.isfunction)
    if name[0] != "_"
}
DOCUMENTED = {name: each for name, each in (PUBLIC | FUNCTIONS).items() if ">>> " in (each.__doc__ or "")}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_its_parameters_and_result_and_has_an_example(name):
    """A parameter has a line that begins `name: `, or shares one, as in `seconds, iterations: `."""
    text, signature = inspect.getdoc(FUNCTIONS[name]), inspect.signature(FUNCTIONS[name])
    explained = re.findall(r"\w+", " ".join(re.findall(r"^(\**\w+(?:, \**\w+)*): ", text, re.MULTILINE)))
    assert set(signature.parameters) - {"self"} == set(explained) & set(signature.parameters)
    assert signature.return_annotation in (None, "None") or re.search(r"^Returns ", text, re.MULTILINE)
    assert name in DOCUMENTED


@pytest.mark.parametrize("name", [name for name, each in PUBLIC.items() if isinstance(each, type)])
def test_a_class_has_a_description_of_its_own(name):
    text = vars(PUBLIC[name])["__doc__"]
    assert text and not text.startswith(f"{PUBLIC[name].__name__}("), "a dataclass's default"


@pytest.mark.parametrize("name", DOCUMENTED)
def test_an_example_runs(name, tmp_path, monkeypatch):
    """It starts in an empty folder, with nothing but `import irpkit` done."""
    monkeypatch.chdir(tmp_path)
    test = doctest.DocTestParser().get_doctest(DOCUMENTED[name].__doc__, {"irpkit": irpkit}, name, None, 0)
    runner, said = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE), []
    failed, tried = runner.run(test, out=said.append)
    plt.close("all")
    assert tried and not failed, "".join(said)
