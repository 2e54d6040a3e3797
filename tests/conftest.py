import os
import runpy
import signal
from pathlib import Path

import pytest
from hypothesis import settings

from irpkit.problems.registry import PROBLEMS, definitions, forget, problem_named

os.environ["IRPKIT_OFFLINE"] = "1"
os.environ["MPLBACKEND"] = "agg"

STARTUP = Path(__file__).parent / "startup"
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(STARTUP), os.environ.get("PYTHONPATH")]))
runpy.run_path(str(STARTUP / "sitecustomize.py"))

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")

# A shell's background job inherits an ignored Ctrl-C, and the tests that send one would wait in vain.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "sample").write_text(text)
        return tmp_path / "sample"

    return write


@pytest.fixture(autouse=True)
def forget_registered_methods():
    before = {name: dict(problem_named(name).methods) for name in PROBLEMS}
    yield
    for name in definitions():
        forget(name)
    for name, methods in before.items():
        problem_named(name).methods.clear()
        problem_named(name).methods.update(methods)
