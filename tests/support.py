"""Files and instances that several tests use."""

import os
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import irpkit

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
MARKUP = "&b;" if os.name == "nt" else "<b>"  # for a file name; Windows allows no angle brackets there


def data(name):
    """A benchmark file or folder; skips the test where it is missing."""
    path = Path(os.environ.get("IRPKIT_DATA", "no data"), name)
    if not path.exists():
        pytest.skip(f"needs the benchmark data {name} in IRPKIT_DATA")
    return path


def on_path(*folders):
    """A PYTHONPATH for a process that a test starts."""
    return os.pathsep.join([*map(str, folders), os.environ["PYTHONPATH"]])


def references(problem):
    """Parametrise a test over small instances with an optimal solution found by enumeration."""
    answers = sorted(REFERENCE.glob(f"{problem}-*.solution.json"))
    assert answers
    cases = [
        pytest.param(
            irpkit.load(str(path).replace(".solution", "")), irpkit.load_solution(path), id=path.stem
        )
        for path in answers
    ]
    return pytest.mark.parametrize("instance, optimum", cases)


def still_running(processes):
    """Those that have not ended within a generous time. Nobody may be left to bury the others."""

    def alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    for _ in range(300):
        if processes := list(filter(alive, processes)):
            time.sleep(0.1)
    return processes


def until(condition):
    """Wait for a true value, and return it."""
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found
