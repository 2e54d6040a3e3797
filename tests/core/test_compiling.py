"""Compiling with an empty cache. `petrol` and `irpsd` stand in for the others, since they take seconds."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

import psutil
import pytest
from support import still_running

import irpkit
from irpkit.cli import main
from irpkit.core.jit import hook, optional_hook

SOLVE = (
    "import irpkit; print(irpkit.solve(irpkit.generate('petrol', customers=12), iterations=2000).solution)"
)
# `adopt` is a kernel whose steps are hooks: it times and costs the routes of a first plan.
HOOKS = """
import irpkit
from irpkit.core.distances import Distances
from irpkit.core.run import Budget, Run
from irpkit.heuristics.operators import Operators
from irpkit.problems.mdvrp.annealer import Annealer
from irpkit.problems.mdvrp.search import SearchParameters
instance = irpkit.generate("mdvrp", customers=20, vehicles=20, window=60)
operators = Operators(instance, SearchParameters(), Run(Budget()))
first = Annealer.start(instance, Distances(instance), operators)
assert first.best < 1e9
print(first.best, first.plan.routes.tolist())
"""
LEAN = "; from irpkit.core.compiler import _lean; assert _lean['on'] is {}"
FAILING = """
from irpkit.core.compiler import _KernelLibrary
optimise = _KernelLibrary._optimize_final_module
_KernelLibrary._optimize_final_module = lambda self: 1 / 0 if self.name == "adopt" else optimise(self)
"""


@pytest.fixture
def start(tmp_path):
    def python(*words, **variables):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")} | variables
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        return subprocess.Popen([sys.executable, *words], env=environment, cwd=tmp_path, **pipes)

    return python


@pytest.mark.parametrize(
    "before, after, variables, warning",
    [
        ("", LEAN.format(True), {}, ""),
        ("", LEAN.format(False), {"IRPKIT_PLAIN_NUMBA": "1"}, ""),
        (FAILING, LEAN.format(False), {}, "lean compiling failed on adopt"),
        ("import sys; sys.modules['irpkit.core.compiler'] = None", "", {}, "lean compiling does not fit"),
    ],
    ids=["lean", "plain", "after a failure", "without numba's internals"],
)
def test_every_way_of_compiling_gives_the_same_plan(start, capsys, before, after, variables, warning):
    plans, said = (process := start("-c", before + HOOKS + SOLVE + after, **variables)).communicate()
    assert process.returncode == 0 and "Compiling petrol search, once: about" in said, said
    assert warning in said and said.count("numba's plain way") == bool(warning)
    exec(HOOKS + SOLVE, {})
    assert plans == capsys.readouterr().out


def test_a_problem_must_have_a_version_of_a_hook_unless_that_is_optional():
    class Rules(NamedTuple):
        size: int

    @hook
    def needed(rules): ...

    @optional_hook
    def usual(rules):
        return rules.size

    assert usual(Rules(3)) == 3
    with pytest.raises(TypeError, match="Rules has no version of needed"):
        needed(Rules(3))


def test_a_users_own_functions_are_compiled_as_numba_does():
    import numba

    irpkit.solve(irpkit.generate("petrol", customers=3), iterations=1)
    mine = numba.njit(lambda x: min(x, 2) + 1)
    assert (
        mine(5) == 3 and type(*(each.library for each in mine.overloads.values())).__module__[:5] == "numba"
    )


def test_of_two_processes_one_compiles_and_the_other_waits(start):
    count = "; from irpkit.problems.petrol.anneal import anneal; print(len(anneal.stats.cache_misses))"
    both = [start("-c", SOLVE + count) for _ in range(2)]
    assert sorted(process.communicate()[0].split()[-1] for process in both) == ["0", "1"]


def test_the_clock_runs_while_a_method_compiles(start):
    code = """
from irpkit.problems.petrol.problem import PROBLEM
from irpkit.problems.solving import compile_method
compile_method("petrol", "search", PROBLEM.methods["search"], lambda text, share: print(share, text))
"""
    lines = start("-c", code).communicate()[0].splitlines()
    assert "Compiling petrol search, once: 0 s of about" in lines[0]
    assert float(lines[0].split()[0]) < float(lines[-1].split()[0]) < 1
    assert start("-c", code).communicate()[0] == ""


def test_after_the_command_no_method_compiles(start):
    said = (process := start("-m", "irpkit", "compile", "petrol", "irpsd")).communicate()[0]
    assert process.returncode == 0 and "petrol is ready" in said and "irpsd is ready" in said
    code = """
import irpkit
for problem in ("petrol", "irpsd"):
    for method in ("search", "paper", "exact", "bound"):
        irpkit.solve(irpkit.generate(problem, customers=4), method, iterations=20, seconds=1)
"""
    said = (process := start("-c", code)).communicate()[1]
    assert process.returncode == 0 and "Compiling" not in said


@pytest.mark.parametrize("words", [["compile", "petrl"], ["compile", "--jobs", "0"]])
def test_the_command_refuses_bad_arguments(words):
    assert main(words) == 2


def test_nothing_goes_on_compiling_when_the_command_is_killed(start, tmp_path):
    with start("-m", "irpkit", "compile", "--jobs", "2") as command:
        while len(family := psutil.Process(command.pid).children()) < 2:
            time.sleep(0.1)
        command.kill()
    assert still_running(family) == [] and not list(tmp_path.rglob("anneal*.nbc"))


def test_a_step_can_print_and_a_users_function_can_call_steps(start):
    code = """
import numba
from irpkit.core.jit import OPTIONS, step
from irpkit.core.compiler import _KernelCompiler, _lean

@step
def twice(x): return 2 * x
@step
def quiet(x): return twice(x) + 1
@step
def loud(x):
    print("got", quiet(x))
    return x
@step
def outer(x): return loud(x)

print(numba.njit(lambda x: quiet(x))(1), numba.njit(lambda x: outer(x))(2))
kernel = numba.njit(pipeline_class=_KernelCompiler, nogil=True, **OPTIONS)
print(kernel(lambda x: outer(quiet(x)))(3), _lean)
"""
    with start("-c", code) as process:
        try:
            said, errors = process.communicate(timeout=200)
        finally:
            process.kill()
    assert said.splitlines() == ["got 5", "3 2", "got 15", "7 {'on': True}"], errors


def test_bounds_checking_reaches_a_kernels_steps(start):
    code = """
import numpy as np
from irpkit.problems.tmzt.arrays import Moves, cost_moves
one, far = np.ones((1, 1)), np.array([5])
cost_moves(Moves(one, one, one[0], one[0], 1.0, 1.0), 0 * far, far, one[0], 1.0, one)
"""
    assert "IndexError" in start("-c", code, NUMBA_BOUNDSCHECK="1").communicate()[1]
