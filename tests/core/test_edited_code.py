"""Source files are edited while Python runs. Each test works on a copy of the package."""

import os
import shutil
import subprocess
import sys
import textwrap

import pytest
from support import ROOT, on_path

PRELUDE = """
import importlib, pathlib, warnings
import numpy as np
import irpkit

def edit(file, old, new):
    path = pathlib.Path(file)
    assert old in path.read_text("utf-8")
    path.write_text(path.read_text("utf-8").replace(old, new), "utf-8")

def dearer():
    edit("irpkit/problems/mdvrp/check.py", "violations, total = [], 0.0", "violations, total = [], 1e3")

def alone(instance):
    return [{"depot": 1, "customers": [1]}]

def swept(method="alone", **options):
    options = {"store": "runs.db", "jobs": 2, "seeds": [0, 1], "progress": False} | options
    runs = irpkit.sweep([ONE], [method], **options)
    assert runs.error.isna().all(), runs.error[0]
    return set(runs.objective)

def refused(**options):
    try:
        swept(**options)
    except irpkit.InputError as error:
        return "restart the kernel" in str(error)

def via():
    from irpkit.problems.tmzt.arrays import by_stations
    by_stations(np.full((1, 1), 3.0), np.full((1, 1), 2.0), found := np.full((1, 1), 99.0))
    return found.item()

ONE = irpkit.generate("mdvrp", customers=1, depots=1, horizon=0)
ONE = ONE.replace(metric="matrix", matrix=[[0, 1], [2, 0]])
irpkit.register("alone", alone, problem="mdvrp")
"""


@pytest.fixture
def python(tmp_path):
    """Run statements in a new Python, or as a notebook's cells, beside the copy."""
    shutil.copytree(ROOT / "irpkit", tmp_path / "irpkit")
    environment = os.environ | {"PYTHONPATH": on_path(tmp_path)}
    environment["NUMBA_CACHE_DIR"] = str(tmp_path / "kernels")

    def run(*cells, notebook=False):
        cells = [PRELUDE, *map(textwrap.dedent, cells)]
        code = "\n".join(cells)
        if notebook:
            code = "from IPython import InteractiveShell\nshell = InteractiveShell.instance()\n"
            code += f"for cell in {cells!r}: shell.run_cell(cell).raise_error()"
        command = [sys.executable, "-c", code]
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stderr

    return run


def test_runs_are_stored_under_the_code_that_made_them(python):
    """The workers read the edited file, so the runs must be made by the Python that has the old one."""
    assert "restart the kernel" in python("dearer(); assert swept() == {3}")
    python("assert swept(jobs=1) == {1003}")


def test_after_a_reload_with_other_code_nothing_is_stored(python):
    python(
        """
        from irpkit.problems.mdvrp import check
        edit(check.__file__, "in plain Python", "in other words")
        importlib.reload(check)
        assert swept(jobs=1) == {3}
        dearer()
        importlib.reload(check)
        assert refused() and swept(store=None, jobs=1)
        """
    )


@pytest.mark.parametrize("way", ["2", "2 --full"])
def test_autoreload_is_noticed_though_it_may_bypass_the_import_system(python, way):
    later = "import os; os.utime('irpkit/problems/mdvrp/check.py', (2e9, 2e9))"
    cells = f"%load_ext autoreload\n%autoreload {way}", "assert swept(jobs=1) == {3}", f"dearer(); {later}"
    said = python(
        *cells, "assert irpkit.solve(ONE, 'alone').objective == 1003 and refused()", notebook=True
    )
    assert "irpkit.problems.mdvrp.check was changed" in said


def test_a_kernel_is_cached_under_the_code_that_it_was_compiled_from(python):
    """The edit keeps the file's size, and may fall in the same second, which Python's own cache misses."""
    python(
        """
        import irpkit.core.jit, irpkit.problems.tmzt.arrays as arrays
        edit(arrays.__file__, "first + onward", "first * onward")
        assert via() == 5
        """
    )
    python("assert via() == 6")


def test_a_kernel_that_is_compiled_from_patched_code_is_not_cached(python):
    python(
        """
        from irpkit.core.fingerprint import patched
        from irpkit.problems.tmzt import arrays
        function = arrays.by_stations.py_func
        edit(arrays.__file__, "first + onward", "first * onward")
        exec(pathlib.Path(arrays.__file__).read_text("utf-8"), names := {"__name__": "draft"})
        edit(arrays.__file__, "first * onward", "first + onward")
        kept, function.__code__ = function.__code__, names["by_stations"].py_func.__code__
        assert via() == 6
        function.__code__ = kept
        assert patched(arrays.__name__) == [arrays.__name__]
        """
    )
    python("assert via() == 5")


def test_workers_run_a_users_module_as_this_python_has_it(python, tmp_path):
    (tmp_path / "mine.py").write_text(
        "TRIPS = 1\ndef plan(instance): return TRIPS * [dict(depot=1, customers=[1])]"
    )
    python(
        """
        import mine
        def feasible():
            irpkit.register("mine", mine.plan, problem="mdvrp")
            with warnings.catch_warnings(record=True) as said:
                warnings.simplefilter("always")
                costs = swept("mine", seeds=range(next(seeds)))
            return costs == {3}, any("one at a time" in str(each.message) for each in said)
        seeds = iter(range(2, 9))
        assert feasible() == (True, False)
        edit("mine.py", "TRIPS = 1", "TRIPS = 22")
        importlib.reload(mine)
        assert feasible() == (False, False)  # though the kept workers have the old one
        mine.TRIPS = True  # a value that no file has
        assert feasible() == (True, False)
        mine.TRIPS = type("Uncopyable", (int,), {"lock": __import__("threading").Lock()})(1)
        assert feasible() == (True, True)
        """
    )


def test_a_jitted_function_whose_callee_was_redefined_is_refused(python):
    python(
        """
        import numba
        inner = numba.njit(lambda: 1)
        outer = numba.njit(lambda: inner())
        irpkit.register("jitted", lambda instance: outer() * alone(instance), problem="mdvrp")
        assert outer() == 1
        inner = numba.njit(lambda: 2)
        assert refused(method="jitted", jobs=1)
        """
    )


def test_an_ordinary_module_keeps_all_cores_and_its_relative_imports_count(python, tmp_path):
    (tmp_path / "own").mkdir()
    (tmp_path / "own" / "settings.py").write_text("TRIPS = 1")
    (tmp_path / "own" / "state.py").write_text("import time\nSTARTED = time.time()")
    method = """
        import numba
        from own import state
        @numba.njit
        def one(): return 1
        def timed(instance): return state.STARTED and one() * [dict(depot=1, customers=[1])]
        def plan(instance):
            from .settings import TRIPS
            return one() * TRIPS * [dict(depot=1, customers=[1])]
    """
    (tmp_path / "own" / "method.py").write_text(textwrap.dedent(method))
    said = python(
        """
        from own import method, settings
        irpkit.register("timed", method.timed)
        irpkit.register("plan", method.plan)
        assert swept("timed") == swept("plan") == {3}
        edit(settings.__file__, "1", "22")
        importlib.reload(settings)
        assert 3 not in swept("plan")
        """
    )
    assert "Warning" not in said
