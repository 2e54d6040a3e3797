import importlib
import os
import subprocess
import sys
import time

import pytest
from support import ROOT

from irpkit.core import fingerprint, sources
from irpkit.core.user_fingerprint import Walk, hash_of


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
    return hash_of(names["mine"])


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
        "import enum\nclass M(enum.Enum):\n X = 'a'\n Y = 'b'\nS = {M.X: 5, M.Y: 7}\nA = S, [0, *M][1]",
        "def f(): pass\ndef g(): return 0\nA = [f, g, [0, f, g][1]]",
        "P, Q = object(), object()\nA = [P, Q, [0, P, Q][1]]",
        "import typing\nclass B(typing.NamedTuple):\n x: int\n def g(self): return 1\nA = B(0)",
        "class B(dict):\n def g(self): return 1\nA = B()",
        "class B(list):\n pass\nA = B()\nA.x = 1",
        "class B:\n def __getstate__(self): return None\nA = B()\nA.x = 1",
        "import collections\nA = collections.defaultdict(lambda: 1)",
        "def A(): pass\nA.x = 1",
        "def A(): return dict(x1=0)",
        "A = {}\nA[0] = A\nA[3] = 1",
        "A = 1\nfor _ in range(5000): A = [A, A]",
        "import dataclasses\nA = dataclasses.make_dataclass('B', [('x', int, 1)])",
        "import functools\nA = functools.cache(lambda: 1)",
        "import functools\nA = functools.update_wrapper(functools.partial(max, 1), max)",
        "import contextlib\n@contextlib.contextmanager\ndef A(): yield 1",
        "import numba\nA = numba.njit(fastmath=3 * 1 > 4)(lambda: 0)",
        "import numpy\nA = numpy.ma.array([5, 5], mask=[0, 3 * 1 > 4])",
        "import numpy\nA = numpy.array([lambda: 1])",
        "import pandas\nA = pandas.DataFrame({'x': [0.5], 'y': ['a'], 'f': [lambda: 1]})",
        "import functools\nA = functools.cache(lambda: 0)\nA.x = 1",
        "import numba\nA = numba.njit(lambda: 0)\nA.x = 1",
        "import numba\nA = numba.njit('i1(f8)')(lambda x: x)",
        "class A:\n __size__ = 1",
        "import dataclasses as d\n@d.dataclass\nclass A:\n x: int = d.field(metadata={0: 1})",
        "A = {1: 0}.keys()",
        "K = 1\ndef A(): return eval('K + 0')",
        "import re\nA = re.compile('1')",
        "import fractions\nA = {fractions.Fraction(1, 3), (0, 'a'), None}",
        "import scipy.special, os\nA = scipy.special.gamma, os.environ, 1",
        "import threading\nclass B: pass\nA = B()\nA.lock, A.me, A.x = threading.Lock(), A, 1",
    ],
)
def test_a_users_function_is_known_by_the_objects_that_it_names(source):
    source += "\ndef mine(): return A"
    assert described(source) == described(source) != described(source.replace("1", "2"))


def test_each_object_is_hashed_once():
    """Each of these helpers calls all those before it."""
    calls = [" + ".join(["0", *(f"f{k}()" for k in range(n))]) for n in range(60)]
    exec("".join(f"def f{n}(): return {call}\n" for n, call in enumerate(calls)), names := {})
    parts = Walk(names["f59"]).parts
    assert len(parts) == len({id(part) for part in parts}) < 5 * 60


def test_a_librarys_own_state_is_no_part_of_the_hash():
    source = "from random import seed, random\nfrom numpy.random import rand\n"
    source += "rand(), random()\ndef mine(): return seed(), random(), rand()"
    assert described(source) == described(source)


@pytest.mark.parametrize("value", ["(n for n in [1])", "__import__('sqlite3').connect(':memory:')"])
def test_what_is_not_understood_matches_nothing(value):
    exec(f"HELD = [{value}]\ndef mine(): return HELD", names := {})
    assert hash_of(names["mine"]) != hash_of(names["mine"])
    assert Walk(names["mine"]).unknown.startswith("HELD holds a ")


def test_the_hash_is_the_same_in_every_process():
    code = """
import dataclasses, enum, irpkit.core.user_fingerprint as u
Kind = enum.Enum("Kind", "a b c d")
@dataclasses.dataclass(frozen=True)
class Pair:
    x: str
SETS = {*"abcdef"}, set(Kind), {Pair(x) for x in "abcd"}, {(x, frozenset("xyz" + x)) for x in "abcd"}
print(u.hash_of(lambda x: SETS and x in {"p", "q", "r"}))
"""
    environments = (os.environ | {"PYTHONHASHSEED": seed} for seed in "12")
    assert len({subprocess.check_output([sys.executable, "-c", code], env=e) for e in environments}) == 1


@pytest.mark.parametrize(
    "folder, name, about, users",
    [
        ("my-packages", "plain", None, True),
        ("site-packages", "plain", None, True),
        ("work", "tabnanny", None, True),  # as one of Python's own is called
        ("work", "plain", "plain.egg-info", True),  # an editable install
        ("vendor", "plain", "plain-1.dist-info", False),  # pip install --target
        ("dist-packages", "plain", "plain.egg-info", False),
    ],
)
def test_a_library_is_what_an_installer_has_put_there(folder, name, about, users, tmp_path, monkeypatch):
    (home := tmp_path / folder).mkdir()
    (home / f"{name}.py").write_text("SIZE = 1")
    if about:
        (home / about).mkdir()
        (home / about / "METADATA").write_text("Name: plain\nVersion: 1\n")
        (home / about / "top_level.txt").write_text(name)
    monkeypatch.syspath_prepend(home)
    module = importlib.import_module(name)
    try:
        before = hash_of(module)
        module.SIZE = 2
        assert (hash_of(module) != before) == users
    finally:
        del sys.modules[name]


@pytest.mark.parametrize(
    "use", ["import plain\ndef mine(): plain.f()", "def mine():\n from plain import f"]
)
def test_an_upgraded_library_counts_though_it_has_no_version_attribute(use, tmp_path):
    about = tmp_path / "site-packages" / "plain.dist-info"
    about.mkdir(parents=True)
    (about.parent / "plain.py").write_text("def f(): pass")
    (about / "top_level.txt").write_text("plain")
    code = f"from irpkit.core.user_fingerprint import hash_of\n{use}\nprint(hash_of(mine))"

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


def test_each_signature_has_its_own_file_and_damaged_ones_are_replaced(tmp_path):
    def loaded():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return int(subprocess.check_output([sys.executable, "-c", CALL_A_KERNEL], env=environment))

    assert loaded() == 0
    empty, cut = tmp_path.rglob("*.nbc")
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
