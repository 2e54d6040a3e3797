"""Reading instances and solutions, telling a file's format by its content."""

import os
import re
from pathlib import Path
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.files import PathLike, located, read_bytes, read_text
from irpkit.core.model import Instance
from irpkit.core.outside import OutsideInstance
from irpkit.formats.bare_tables import bare_rows, is_bare
from irpkit.formats.benchmarks import benchmark_file, name_of, sources
from irpkit.formats.coelho import is_coelho, parse_coelho, skim_coelho
from irpkit.formats.cordeau import parse_cordeau, parse_cordeau_solution
from irpkit.formats.dimacs import is_dimacs, is_dimacs_solution, parse_dimacs, parse_dimacs_solution
from irpkit.formats.folders import parse_folder
from irpkit.formats.json_files import parse_instance, parse_solution
from irpkit.formats.keywords import has_keywords
from irpkit.formats.lines import split_lines
from irpkit.formats.mtsp import is_mtsp, parse_mtsp
from irpkit.formats.orlib import is_orlib, parse_orlib
from irpkit.formats.reading import Columns, Request
from irpkit.formats.recognition import note_benchmark
from irpkit.formats.solomon import is_route_list, parse_solomon, parse_solomon_solution, vehicle_heading
from irpkit.formats.spreadsheets.frames import matrix_rows, table_rows
from irpkit.formats.spreadsheets.headings import Vocabulary
from irpkit.formats.spreadsheets.instances import parse_tables
from irpkit.formats.spreadsheets.rows import csv_rows, most_headings, workbook_rows
from irpkit.formats.tsplib import is_tour, is_tsp, parse_tour, parse_tsp
from irpkit.formats.vrplib_files import parse_vrplib
from irpkit.formats.vrplib_rich import is_rich, parse_rich
from irpkit.problems.mdvrp.generate import CHAO, chao
from irpkit.problems.rich.extending import extend

GZIP = b"\x1f\x8b"  # how the files begin that TSPLIB hands out


def load(
    source: PathLike,
    *,
    metric: str | None = None,
    encoding: str | None = None,
    download: bool = True,
    problem: str | None = None,
    columns: Columns = None,
    **settings: Any,
) -> Any:
    """Read an instance from a file or a folder of tables, or get a public benchmark by its name.

    source: a path, or a name such as p15, R101, X-n176-k26, Antwerp1, RC1_10_2, PR11A, rat783_5,
        X115-HVRP, PR02-sites, S_abs1n5_2_H3 or dirp-50-10-1. A file's content tells its format: JSON,
        CSV, Excel, VRPLIB, TSPLIB, OR-Library, Cordeau, Solomon, DIMACS, Archetti, Coelho, mTSP, or a bare
        table of numbers.
    metric: the distances to use in place of the file's, such as "euclidean" or "rounded".
    encoding: the code page of a file that is not in UTF-8, such as "cp1250".
    download: whether a benchmark that is not on this machine may be fetched.
    problem: the problem's name, for a table that does not state it. A TSP is mdvrp, or minmax if asked,
        and any file of mdvrp is rich if asked.
    columns: maps a table's headings to fields, as in {"Drop": "demand (t)"}, or to None to ignore them.
    **settings: values that replace the file's or add to them, such as `capacity=30`. A file holds only
        the names of its rules: `rules=[...]` gives their code, and `rules=[]` leaves them out.

    Returns the problem's `Instance`. Its `reading` says how the file was understood, and whatever had to
    be guessed is also a warning. Raises InputError, with the line and the cause, if the file is wrong,
    and MissingDataError if a benchmark is neither on this machine nor could be fetched.

    >>> irpkit.load("p12")
    <mdvrp instance 'p12': 2 depots, 80 customers, euclidean distances>
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"expected a path or a benchmark's name, got {source!r:.60}")
    name, reader = str(source).lower(), Reader(problem, metric, encoding, columns, settings)
    if os.path.isfile(source):
        instance = _from_file(source, reader)
    elif name in CHAO:
        instance = reader.adjusted(chao(name, *CHAO[name]))
    elif name in sources():
        instance = _from_file(benchmark_file(name, download), reader)
    elif os.path.isdir(source):
        instance = parse_folder(Path(source), _as_name(Path(source).resolve().name), reader)
    else:
        names = "p01-p23, pr01-pr10, C101-RC208, or a name like X-n176-k26, X115-HVRP, rat783_5, "
        raise InputError(f"{source}: no such file, and no benchmark ({names}S_abs1n5_2_H3 or dirp-50-10-1)")
    if isinstance(instance, OutsideInstance):
        with located(source):
            return (instance if metric is None else instance.replace(metric=metric)).own
    if metric not in (None, instance.metric):
        reader.reading.note(f"The metric is {metric}, as asked, in place of {instance.metric}")
        instance = instance.replace(name=f"{instance.name} ({metric})", metric=metric, matrix=None)
    return reader.reading.attach(instance, _as_name(Path(os.path.abspath(source)).name))


def _from_file(path: PathLike, reader: "Reader") -> Instance:
    instance = reader.file(path)
    if not isinstance(instance, OutsideInstance):
        note_benchmark(path, instance, Reader(None, None, None, None, {}).file)
    return instance


def _as_name(file_name: str) -> str:
    """Bytes of a file's name that the locale cannot spell are read as UTF-8."""
    return file_name.encode("utf-8", "surrogateescape").decode("utf-8", "replace")


def _refuse_compressed(path: PathLike) -> None:
    if read_bytes(path, 2) == GZIP:
        raise InputError(f"{path}: the file is compressed; unpack it first, as with gunzip")


class Reader(Request):
    """Hands a file to the parser of its format."""

    def file(self, path: PathLike) -> Instance:
        name, start = _as_name(name_of(Path(os.path.abspath(path)))), read_bytes(path, 4)
        if start == b"\xd0\xcf\x11\xe0":
            raise InputError(f"{path}: an old or protected Excel file; save it as .xlsx without a password")
        if start == b"PK\x03\x04":
            with located(path):
                return parse_tables(workbook_rows(path, self.columns), name, None, self)
        _refuse_compressed(path)
        text = read_text(path, self.encoding)
        with located(path):
            meant_as_json = Path(path).suffix.lower() == ".json" and re.search(r"^\{", text, re.M)
            if meant_as_json or re.match(r'\s*(\{|\[\s*[\[{"\d\]])', text):
                return self.adjusted(parse_instance(text, self))
            skim_coelho(text)
            lines = split_lines(text)
            if is_tour(lines):
                raise InputError("this is a tour, not an instance; read it with load_solution")
            if has_keywords(lines) and is_tsp(lines):
                return self.adjusted(parse_tsp(lines, name, self))
            if has_keywords(lines) and is_rich(lines):
                return self.adjusted(parse_rich(lines, name, self))
            if has_keywords(lines):
                return self.adjusted(parse_vrplib(lines, name, self))
            if is_mtsp(lines):
                return self.adjusted(parse_mtsp(lines, name))
            if vehicle_heading(lines) is not None:
                return self.adjusted(parse_solomon(lines, name))
            stated = re.search(r"^\W*problem\b", text[:20_000], re.I | re.M)
            if is_bare(text, lines, bool(stated or self.problem or self.columns)):
                self.problem = self.problem or (None if stated else "mdvrp")
                return parse_tables(bare_rows(lines, self.reading), name, None, self)
            tabular = most_headings(text) > 1 or stated
            if lines and lines[0].numeric and not (tabular or self.columns):
                if is_orlib(lines):
                    return self.adjusted(parse_orlib(lines, name, self.reading))
                if is_coelho(lines):
                    return self.adjusted(parse_coelho(lines, name))
                if is_dimacs(lines):
                    return self.adjusted(parse_dimacs(lines, name, self))
                return self.adjusted(parse_cordeau(lines, name, self.reading))
            if tabular or self.problem or self.columns:
                rows, delimiter = csv_rows(text)
                return parse_tables(rows, name, "." if delimiter == "," else None, self)
            raise InputError(
                f"line {lines[0].number if lines else 1}: not an instance in a known format: JSON, VRPLIB, "
                "TSPLIB, OR-Library, Cordeau, Solomon, DIMACS, or a table with headings such as "
                "name, x, y, demand. For a table with other headings, give problem= and columns="
            )

    def adjusted(self, instance: Instance) -> Instance:
        """Apply the caller's settings to an instance that did not come from tables."""
        if instance.problem == "mdvrp" and self.problem == "rich":
            instance = self._as_rich(instance)
        if self.problem not in (None, instance.problem):
            raise InputError(f"this is {instance.problem}, not {self.problem}")
        if self.columns:
            raise InputError("columns goes only with a table")
        if "rules" in self.settings:
            if instance.problem != "rich":
                raise InputError(f"this is {instance.problem}, and rules go only with problem='rich'")
            instance = extend(instance, self.settings.pop("rules") or ())
            self.reading.note(f"Rules: {instance.rules or 'none'}, as given")
        for name, value in self.settings.items():
            self.reading.note(f"The setting {name} is {value}, as asked")
        return instance.replace(**self.settings) if self.settings else instance

    def _as_rich(self, plain: Instance) -> Instance:
        """The settings that only `mdvrp` has are applied first."""
        own = {
            name: self.settings.pop(name) for name in ("horizon", "max_duration") if name in self.settings
        }
        for name, value in own.items():
            self.reading.note(f"The setting {name} is {value}, as asked")
        plain = plain.replace(**own) if own else plain
        self.reading.note("Read as rich, with a type of vehicle for each depot")
        return extend(plain, name=plain.name)


def from_tables(
    problem: str, places: Any, matrix: Any = None, *, columns: Columns = None, **settings: Any
) -> Any:
    """Make an instance from DataFrames, which are read like the tables of a spreadsheet.

    problem: the problem's name.
    places: a DataFrame, or anything that makes one, with a row for each depot and customer.
    matrix: the distances from row to column, as a DataFrame labelled by the places' names, or as an array.
        An array follows the rows of `places` or, where their ids are out of order, the ids.
        `matrix_order="rows"` or `"ids"` says which. A DataFrame with the columns origin, destination and
        distance is a list of roads.
    columns: maps headings to fields, as in {"Drop": "demand (t)"}, or to None to ignore them.
    **settings: the instance's other fields, such as `capacity=30`. For rich, `vehicle_types` is a table
        with a row for each vehicle or type, and `travel_times` is given like `matrix`.

    Returns the problem's `Instance`, whose `reading` says how the tables were understood.
    Raises InputError with a list of the cells that are wrong.

    >>> places = {"name": ["Depot", "Mill"], "x": [0, 3], "y": [0, 4], "demand": [0, 8]}
    >>> irpkit.from_tables("mdvrp", places, capacity=10).distance(0, 1)
    5.0
    """
    rows = table_rows("places", places)
    if matrix is not None:
        rows += matrix_rows("matrix", matrix, rows, Vocabulary(columns))
    reader = Reader(problem, None, None, columns, settings)
    return reader.reading.attach(parse_tables(rows, "unnamed", None, reader), "DataFrames")


def load_solution(path: PathLike) -> Any:
    """Read a plan from a file.

    path: a JSON file that irpkit wrote, a solution in Cordeau's or the DIMACS format, a TSPLIB tour,
        or a file with lines like `Route #1: 5 3 7`, as CVRPLIB and SINTEF publish them, or `0 -> 5 -> 0`.
        Such a plan is one of mdvrp, and fits a rich instance too, where route k is that of vehicle k.

    Returns the problem's `Solution`. Its `objective` is the cost that the file states, if any; `check`
    works out the true one. For a problem of your own, it returns the plan itself. Raises InputError, with
    the line and the cause, if the file is wrong.

    >>> with open("plan.sol", "w") as file:
    ...     print("Route #1: 5 3 7", file=file)
    >>> irpkit.load_solution("plan.sol").routes
    (Route(depot=1, customers=(5, 3, 7)),)
    """
    if Path(path).suffix.lower() == ".xlsx":
        raise InputError(f"{path}: a plan cannot be read from a workbook; save plans as JSON to load them")
    _refuse_compressed(path)
    text = read_text(path)
    lines = split_lines(text)
    with located(path):
        if text.lstrip().startswith(("{", "[")):
            return parse_solution(text)
        if is_dimacs_solution(lines):
            return parse_dimacs_solution(lines)
        if is_tour(lines):
            return parse_tour(lines)
        if is_route_list(lines):
            return parse_solomon_solution(lines)
        if lines and lines[0].numeric:
            return parse_cordeau_solution(lines)
        raise InputError(
            "not a solution in a known format: JSON, Cordeau, DIMACS, a tour, or 'Route #1: ...'"
        )
