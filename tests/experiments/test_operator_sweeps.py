"""Users' operators in sweeps, the store and tuning."""

import importlib
import sys

import pytest

import irpkit
from irpkit.cli import main

SMALL = irpkit.generate("minmax", customers=60, seed=1)
OPERATOR = """
import irpkit

def size():
    return {size}

@irpkit.removal(compiled={compiled})
def near(plan, centre):
    return plan.neighbours[centre, : size()]
"""


def defined(size, compiled=False):
    """As a notebook's cell would."""
    exec(OPERATOR.format(size=size, compiled=compiled), scope := {"__name__": "__main__"})
    return scope["near"]


def swept(operator, **options):
    variant = {"mine": {"method": "search", "removals": [operator, "rewire"]}}
    return irpkit.sweep([SMALL], variant, iterations=300, progress=False, **options)


def alone(operator):
    return irpkit.solve(SMALL, iterations=300, removals=[operator, "rewire"])


def test_workers_run_an_operator_and_the_store_notices_an_edit(tmp_path):
    where = {"store": tmp_path / "runs.sqlite", "jobs": 2}
    first, again, edited = (swept(defined(size, True), **where) for size in (4, 4, 15))
    assert [runs.attrs["computed"] for runs in (first, again, edited)] == [1, 0, 1]
    expected = alone(defined(15, True))
    assert first.objective[0] != edited.objective[0] == expected.objective
    assert edited.removals[0] == "near, rewire"
    assert edited["near.accepted"][0] == expected.operators.accepted["near"]


def test_workers_run_a_module_as_it_was_loaded(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (source := tmp_path / "my_operators.py").write_text(OPERATOR.format(size=4, compiled=False))
    near = importlib.import_module("my_operators").near
    source.write_text(OPERATOR.format(size=15, compiled=False))
    try:
        assert swept(near, jobs=2).objective[0] == alone(near).objective != alone(defined(15)).objective
    finally:
        del sys.modules["my_operators"]


def test_an_operator_that_fails_gives_an_error_row_and_one_that_cannot_compile_no_run():
    assert "near failed at line" in swept(defined("1 // 0"), jobs=1).error[0]
    with pytest.raises(irpkit.InputError, match="numba cannot compile near"):
        swept(defined("object()", True), jobs=1)


def test_a_grid_varies_operators_and_rules():
    grid = {
        "removals": ["route", ["strings", "worst"], {"random": 2, "related": 1}],
        "acceptance": "threshold",
    }
    runs = irpkit.sweep([SMALL], "search", grid, iterations=100, jobs=1, progress=False)
    assert list(runs.removals) == ["route", "strings, worst", "random=2, related=1"]
    assert runs["route.calls"].fillna(0).tolist() == [99, 0, 0]


def test_tuning_takes_weight_from_an_operator_that_does_nothing():
    instances = [irpkit.generate("mdvrp", customers=100, seed=seed) for seed in range(3)]
    method = {"method": "search", "removals": [defined(0), "strings"]}
    found = irpkit.tune(instances, method, ["removals"], 9, iterations=60, jobs=1, progress=False)
    weights = found.settings[found.winner]
    assert weights["removals.near"] < weights["removals.strings"] and "removals.near=" in repr(found)
    table = irpkit.solve(instances[0], iterations=2, **found.best).operators
    assert table.weight["near"] == pytest.approx(weights["removals.near"] / sum(weights.values()))


def test_the_command_line_names_operators(capsys, tmp_path):
    irpkit.save(SMALL, path := str(tmp_path / "small.json"))
    main(["solve", path, "--iterations", "300", "--set", "removals=worst=2,route=1"])
    expected = irpkit.solve(SMALL, iterations=300, removals={"worst": 2, "route": 1})
    assert f"{expected.objective:.10g}" in capsys.readouterr().out


def test_a_sweep_refuses_namesakes_and_state_that_would_leak_between_runs():
    with pytest.raises(irpkit.InputError, match="two functions are named near"):
        irpkit.sweep([SMALL], grid={"removals": [defined(2), defined(3)]}, iterations=5)
    calls = []
    logging = irpkit.removal(lambda plan, centre: calls.append(centre) or [centre], compiled=False)
    assert "changes a variable outside itself" in swept(logging, jobs=1).error[0]
