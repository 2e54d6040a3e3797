import os
import subprocess
import sys
import time

import pytest
from support import ROOT

from irpkit.core import fingerprint, sources
from irpkit.core.user_fingerprint import describe


@pytest.mark.parametrize(
    "file, old, new, changes",
    [
        ("heuristics/chance.py", "import numpy as np\n", "import numpy as np  # arrays\n\n", False),
        ("heuristics/chance.py", '"""A number in [0, 1)."""', '"""Another text."""', False),
        ("heuristics/chance.py", '    """A number in [0, 1)."""\n', "", False),
        ("heuristics/chance.py", "(uniform(rng) * count)", "(\n(uniform(rng))*count,\n)", False),
        ("heuristics/chance.py", "uniform(rng) * count", "uniform(rng) / count", True),
        ("heuristics/chance.py", "count - 1, 0, -1", "count - 1, 0.0, -1", True),
        ("cli.py", "return 130", "return 131", False),
    ],
)
def test_a_fingerprint_follows_imported_code_and_nothing_else(file, old, new, changes, monkeypatch):
    search = "irpkit.problems.mdvrp.search"
    before = fingerprint.fingerprint(search)
    assert old in (text := (ROOT / "irpkit" / file).read_text("utf-8"))
    module = "irpkit." + file.removesuffix(".py").replace("/", ".")
    monkeypatch.setitem(sources._texts, module, [text.replace(old, new).encode()])
    after = fingerprint.fingerprint(search)
    assert (after != before) == changes and not after.startswith("patched")


def described(source):
    exec(source, names := {"__name__": "notebook"})
    return describe(names["mine"], {})


MINE = """
def mine(instance, seed):
    try:
        cost = [abs(x) for x in instance if x or seed]
        cost.sort()
    except ValueError:
        cost = None
    return cost
"""


@pytest.mark.parametrize(
    "old, new, changes",
    [
        ("    try:", '    "What it does."\n\n    try:  # why', False),
        ("[abs(x) for x in instance if x or seed]", "[abs(\nx)\nfor x in instance\nif x\nor seed]", False),
        ("x or seed", "x and seed", True),
        ("(instance, seed)", "(seed, instance)", True),
        (
            "try:\n        cost = [abs(x) for x in instance if x or seed]",
            "cost = [abs(x) for x in instance if x or seed]\n    try:",
            True,
        ),
    ],
)
def test_a_users_function_is_known_by_its_code(old, new, changes):
    assert old in MINE
    assert (described(MINE.replace(old, new)) != described(MINE)) == changes


@pytest.mark.parametrize(
    "source",
    [
        "class B:\n def g(self): return 1\nclass A(B): pass",
        "class A:\n @property\n def g(self): return 1",
        "import functools\nclass A:\n @functools.cached_property\n def g(self): return 1",
        "class A:\n x1 = 0",
        "class B:\n __slots__ = ['x']\nA = B()\nA.x = 1",
        "import numpy\nA = numpy.vectorize(lambda x: 1)",
        "import numpy\nA = numpy.random.default_rng(1)",
        "import random\nA = random.Random(1)",
        "import types\nA = types.SimpleNamespace(g=lambda: 1)",
        "import collections\nA = collections.deque([1])",
        "import threading\nclass B: pass\nA = B()\nA.lock, A.me, A.x = threading.Lock(), A, 1",
    ],
)
def test_a_users_function_is_known_by_the_objects_that_it_names(source):
    source += "\ndef mine(): return A"
    assert described(source) == described(source) != described(source.replace("1", "2"))


@pytest.mark.parametrize(
    "use", ["import plain\ndef mine(): plain.f()", "def mine():\n from plain import f"]
)
def test_an_upgraded_library_counts_though_it_has_no_version_attribute(use, tmp_path):
    about = tmp_path / "site-packages" / "plain.dist-info"
    about.mkdir(parents=True)
    (about.parent / "plain.py").write_text("def f(): pass")
    (about / "top_level.txt").write_text("plain")
    code = f"from irpkit.core.user_fingerprint import describe\n{use}\nprint(describe(mine, {{}}))"

    def described(version):
        (about / "METADATA").write_text(f"Name: plain\nVersion: {version}\n")
        return subprocess.check_output([sys.executable, "-c", code], cwd=about.parent)

    assert described("1.0") == described("1.0") != described("1.1")


CALL_A_KERNEL = """
import numpy as np
from irpkit.problems.tmzt.arrays import by_stations
for kind in ("f8", "f4"):
    by_stations(np.ones((1, 1), kind), np.ones((1, 1)), via := np.full((1, 1), 9.0))
    assert via == 2
print(sum(by_stations.stats.cache_hits.values()))
"""


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
def test_each_signature_has_its_own_files_and_damaged_ones_are_replaced(ending, tmp_path):
    def loaded():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return int(subprocess.check_output([sys.executable, "-c", CALL_A_KERNEL], env=environment))

    assert loaded() == 0
    empty, cut = tmp_path.rglob(f"*.{ending}")
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:-20])
    assert [loaded(), loaded()] == [0, 2]


def test_a_new_kernel_cache_clears_out_only_old_ones_of_ours(tmp_path):
    ages = {16 * "a": 30, 16 * "b" + "-checked": 30, 16 * "c": 1, "somebody-elses": 30}
    for name, days in ages.items():
        (tmp_path / name / "inner").mkdir(parents=True)
        os.utime(tmp_path / name, 2 * (time.time() - days * 86400,))
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", CALL_A_KERNEL], env=environment, check=True)
    assert [name for name in ages if (tmp_path / name).exists()] == [16 * "c", "somebody-elses"]
