"""Rules of style that ruff does not know."""

import ast

import pytest
from support import ROOT


def loops_that_hide_an_if(source):
    """The lines of the `for` statements with a conditional expression in what they iterate over."""
    return [
        node.lineno
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.For | ast.AsyncFor)
        and any(isinstance(part, ast.IfExp) for part in ast.walk(node.iter))
    ]


def test_no_loop_hides_an_if_in_what_it_iterates_over():
    found = [
        f"{path.relative_to(ROOT)}:{line}"
        for path in sorted((ROOT / "irpkit").rglob("*.py"))
        for line in loops_that_hide_an_if(path.read_text(encoding="utf-8"))
    ]
    assert not found, "write the `if` as an `if`, or name the bound on its own line:\n" + "\n".join(found)


@pytest.mark.parametrize(
    "source, lines",
    [
        ("for i in range(n if wanted else 0): pass", [1]),
        ("for x in xs if wanted else (): pass", [1]),
        ("def f():\n    for i, x in enumerate([*a, *(b if c else d)]): pass", [2]),
        ("if wanted:\n    for i in range(n): pass", []),
        ("for x in xs: y = x if wanted else 0", []),
        ("for x in [x for x in xs if x]: pass", []),
    ],
)
def test_a_hidden_if_is_told_from_a_plain_one(source, lines):
    assert loops_that_hide_an_if(source) == lines
