"""Files and instances that several tests use."""

import os
from pathlib import Path

import pytest

import irpkit

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"


def data(name):
    """A benchmark file or folder; skips the test where it is missing."""
    path = Path(os.environ.get("IRPKIT_DATA", "no data"), name)
    if not path.exists():
        pytest.skip(f"needs the benchmark data {name} in IRPKIT_DATA")
    return path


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
