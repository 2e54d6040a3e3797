"""Load and save, telling a file's format by its content."""

import os
from pathlib import Path
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.files import PathLike, located, read_text, write_text
from irpkit.core.model import Instance, Solution
from irpkit.core.result import Result
from irpkit.formats.benchmarks import benchmark_file, sources
from irpkit.formats.cordeau import parse_instance as parse_cordeau
from irpkit.formats.cordeau import parse_solution as parse_cordeau_solution
from irpkit.formats.lines import split_lines
from irpkit.formats.native import parse_instance, parse_solution, to_json
from irpkit.formats.solomon import ROUTE, vehicle_heading
from irpkit.formats.solomon import parse_instance as parse_solomon
from irpkit.formats.solomon import parse_solution as parse_solomon_solution
from irpkit.problems.mdvrp.generate import CHAO, chao


def load(source: PathLike, *, metric: str | None = None, download: bool = True) -> Any:
    """An instance, from a JSON, Cordeau or Solomon file or by a benchmark's name.

    The names are p01-p23, pr01-pr10 and Solomon's C101-RC208. `metric` overrides the file's.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or a benchmark's name, got {source!r:.60}")
    name = str(source).lower()
    if os.path.isfile(source):
        instance = _read_instance(source)
    elif name in CHAO:
        instance = chao(name, *CHAO[name])
    elif name in sources():
        instance = _read_instance(benchmark_file(name, download))
    else:
        raise InputError(
            f"{source}: no such file, and no benchmark (p01-p23, pr01-pr10, C101-RC208)"
        )
    if metric in (None, instance.metric):
        return instance
    return instance.replace(name=f"{instance.name} ({metric})", metric=metric, matrix=None)


def _read_instance(path: PathLike) -> Instance:
    text = read_text(path)
    lines = split_lines(text)
    with located(path):
        if text.lstrip().startswith(("{", "[")):
            return parse_instance(text)
        if vehicle_heading(lines) is not None:
            return parse_solomon(lines, Path(path).stem)
        if lines and lines[0].numeric:
            return parse_cordeau(lines, Path(path).stem)
        raise InputError(
            f"line {lines[0].number if lines else 1}: not an instance in a known format: JSON, "
            "Cordeau (it starts with four numbers) or Solomon (it has a line VEHICLE)"
        )


def load_solution(path: PathLike) -> Solution:
    """A plan, from a JSON file, a Cordeau solution, or lines like `Route #1: 5 3 7`."""
    text = read_text(path)
    lines = split_lines(text)
    with located(path):
        if text.lstrip().startswith(("{", "[")):
            return parse_solution(text)
        if ROUTE.search(text):
            return parse_solomon_solution(lines)
        if lines and lines[0].numeric:
            return parse_cordeau_solution(lines)
        raise InputError("not a solution in a known format: JSON, Cordeau, or 'Route #1: ...'")


def save(item: Instance | Solution | Result, path: PathLike) -> None:
    """Write an instance, a solution or a result as JSON, atomically."""
    write_text(path, to_json(item))
