"""Reading instances and solutions, telling a file's format by its content."""

import os
import re
from pathlib import Path
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.files import PathLike, located, read_bytes, read_text
from irpkit.core.model import Instance, Solution
from irpkit.formats.benchmarks import benchmark_file, sources
from irpkit.formats.cordeau import parse_instance as parse_cordeau
from irpkit.formats.cordeau import parse_solution as parse_cordeau_solution
from irpkit.formats.json_files import parse_instance, parse_solution
from irpkit.formats.lines import split_lines
from irpkit.formats.solomon import ROUTE, vehicle_heading
from irpkit.formats.solomon import parse_instance as parse_solomon
from irpkit.formats.solomon import parse_solution as parse_solomon_solution
from irpkit.formats.spreadsheets.instances import is_table, parse_tables
from irpkit.formats.spreadsheets.rows import csv_rows, rows_of, workbook_rows
from irpkit.formats.vrplib_files import is_vrplib
from irpkit.formats.vrplib_files import parse_instance as parse_vrplib
from irpkit.problems.mdvrp.generate import CHAO, chao


def load(
    source: PathLike, *, metric: str | None = None, encoding: str | None = None, download: bool = True
) -> Any:
    """An instance by a benchmark's name, or from a file or a folder of CSV files.

    The names are p01-p23, pr01-pr10 and Solomon's C101-RC208. The formats are JSON, CSV, Excel,
    VRPLIB, Cordeau and Solomon. `metric` overrides the file's; `encoding` names its code page.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or a benchmark's name, got {source!r:.60}")
    name = str(source).lower()
    if os.path.isfile(source):
        instance = _read_instance(source, encoding)
    elif name in CHAO:
        instance = chao(name, *CHAO[name])
    elif name in sources():
        instance = _read_instance(benchmark_file(name, download), None)
    elif os.path.isdir(source):
        instance = _read_folder(Path(source), encoding)
    else:
        raise InputError(f"{source}: no such file, and no benchmark (p01-p23, pr01-pr10, C101-RC208)")
    if metric in (None, instance.metric):
        return instance
    return instance.replace(name=f"{instance.name} ({metric})", metric=metric, matrix=None)


def _as_name(file_name: str) -> str:
    """Bytes of a file's name that the locale cannot spell are read as UTF-8."""
    return file_name.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _read_instance(path: PathLike, encoding: str | None) -> Instance:
    name, start = _as_name(Path(path).stem), read_bytes(path, 4)
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path}: an old or protected Excel file; save it as .xlsx without a password")
    if start == b"PK\x03\x04":
        with located(path):
            return parse_tables(workbook_rows(path), name)
    text = read_text(path, encoding)
    with located(path):
        if re.match(r'\s*(\{|\[\s*[\[{"\d\]])', text):
            return parse_instance(text)
        lines = split_lines(text)
        if is_vrplib(lines):
            return parse_vrplib(lines, name)
        if vehicle_heading(lines) is not None:
            return parse_solomon(lines, name)
        if lines and lines[0].numeric and "problem" not in text.lower():
            return parse_cordeau(lines, name)
        rows, delimiter = csv_rows(text)
        if is_table(rows):
            return parse_tables(rows, name, "." if delimiter == "," else None)
        raise InputError(
            f"line {lines[0].number if lines else 1}: not an instance in a known format: JSON, VRPLIB, "
            "Cordeau, Solomon, or a table with the setting 'problem' and the column 'kind'"
        )


def _read_folder(folder: Path, encoding: str | None) -> Instance:
    files = sorted(
        path for path in folder.iterdir() if path.suffix.lower() == ".csv" and path.name[0] != "."
    )
    texts = {path.name: read_text(path, encoding) for path in files}
    with located(folder):
        parts = [csv_rows(text, name) for name, text in texts.items()]
        decimal = "." if all(delimiter == "," for _, delimiter in parts) else None
        return parse_tables(
            [row for rows, _ in parts for row in rows], _as_name(folder.resolve().name), decimal
        )


def from_tables(problem: str, places: Any, matrix: Any = None, **settings: Any) -> Any:
    """An instance from a DataFrame with one row a place, as in the CSV format.

    `matrix` is a DataFrame labelled by the places' names, or an array in the order of their rows.
    """
    import pandas as pd

    def cells(frame: Any) -> list[list[Any]]:
        return frame.astype(object).where(frame.notna(), None).to_numpy().tolist()

    places = pd.DataFrame(places)
    places = places.reset_index() if places.index.name else places
    listed = {"problem": problem} | settings
    given = [
        [key, *(value if pd.api.types.is_list_like(value) else [value])] for key, value in listed.items()
    ]
    rows = rows_of("settings", enumerate(given, 1)) + rows_of(
        "places", enumerate([list(places), *cells(places)])
    )
    if matrix is not None:
        matrix = pd.DataFrame(matrix)
        named = not isinstance(matrix.index, pd.RangeIndex)
        body = [[name, *row] for name, row in zip(matrix.index, cells(matrix), strict=True)]
        rows += rows_of(
            "matrix", enumerate([[None, *matrix], *body]) if named else enumerate(cells(matrix), 1)
        )
    return parse_tables(rows, "unnamed")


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
