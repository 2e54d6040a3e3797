"""An instance from the rows of a CSV file, a workbook, a folder of CSV files, or DataFrames."""

import math
from collections import Counter
from itertools import groupby
from typing import Any, Literal, get_origin

from irpkit.core.clock import clock
from irpkit.core.errors import InputError, unknown
from irpkit.core.files import located
from irpkit.core.model import Instance
from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading, Request
from irpkit.formats.spreadsheets.cells import words
from irpkit.formats.spreadsheets.columns import AXES, find_columns
from irpkit.formats.spreadsheets.conversion import Conversion
from irpkit.formats.spreadsheets.coordinates import find_degrees, find_metres
from irpkit.formats.spreadsheets.headings import ABOUT_FILE, Vocabulary, place_fields, required
from irpkit.formats.spreadsheets.layout import Layout, find_layout
from irpkit.formats.spreadsheets.matrices import labels_of, parse_matrix, unit_of
from irpkit.formats.spreadsheets.measuring import CLOCK, Cell, Series, read_numbers
from irpkit.formats.spreadsheets.nights import pass_midnight
from irpkit.formats.spreadsheets.places import (
    TEXTS,
    Entry,
    assign_fleet,
    build_places,
    entries_of,
    keep_places,
    tell_kinds,
)
from irpkit.formats.spreadsheets.remarks import FLAGS, skipping
from irpkit.formats.spreadsheets.rows import ARGUMENT, Row
from irpkit.formats.spreadsheets.settings import Given, Settings, is_word
from irpkit.formats.spreadsheets.size import skim_rows
from irpkit.formats.spreadsheets.units import is_unit
from irpkit.problems.registry import PROBLEMS, problem_named

MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
METRICS = {"matrix": "from the matrix", "haversine": "great circles (haversine)"}


def parse_tables(rows: list[Row], name: str, mark: str | None, asked: Request) -> Instance:
    """`mark` is the decimal mark, unless the file shows another."""
    given = ({"problem": asked.problem} if asked.problem else {}) | asked.settings
    everything, reading = Vocabulary(asked.columns), asked.reading
    for sheet, group in groupby(rows, lambda row: row.sheet):
        skim_rows(sheet, [row.cells for row in group], everything)
    layout = find_layout(rows, everything, reading)
    reading.raise_faults()
    labels = labels_of(layout.matrices[0]) if layout.matrices else set()
    for table in layout.tables:
        layout.loose += keep_places(table, labels, everything, reading)
    vocabulary = Vocabulary(asked.columns, _problem(layout, given, everything))
    assembly = Assembly(layout, Settings(layout.loose, given, vocabulary, reading))
    assembly.read_places(labels)
    titles = [text_of(cell).lower() for table in layout.tables for cell in table.rows[0].values]
    for heading in sorted(set(vocabulary.own) - vocabulary.met - everything.met):
        reading.fault("columns", unknown("heading", heading, titles))
    assembly.read_coordinates(asked.metric, mark)
    return assembly.instance(name, assembly.metric(asked.metric), mark)


def _problem(layout: Layout, given: Given, everything: Vocabulary) -> str:
    stated = Settings(layout.loose, {}, everything, Reading())
    if "problem" in stated:
        with located(stated["problem"].place):
            found = problem_named(words(stated.text("problem"))).name
            if words(given.get("problem", found)) != found:
                raise InputError(f"this is {found}, not {given['problem']}")
        return found
    if "problem" in given:
        return problem_named(words(given["problem"])).name
    header = layout.tables[0].rows[0].cells
    likely = max(PROBLEMS, key=lambda name: (Vocabulary(None, name).count(header), name == "mdvrp"))
    advice = _how_to_give(_lacking(problem_named(likely).instance, {*stated, *given}), likely)
    raise InputError(f"the setting 'problem' is missing, and this looks like {likely}: {advice}")


def _lacking(record: Any, present: set[str]) -> list[str]:
    present = present | {field for field, _, _ in place_fields(record).values()}
    return [name for name in required(record) if name not in present]


def _how_to_give(settings: list[str], problem: str = "") -> str:
    code = [f"problem={problem!r}"] * bool(problem) + [f"{name}=..." for name in settings]
    flags = [f"--problem {problem}"] * bool(problem) + [f"--setting {name}=..." for name in settings]
    return f"give {', '.join(code)} (or {' '.join(flags)}), or put each in a row above the table"


class Assembly:
    """The steps from a layout to an instance. Each goes on past a fault where it can."""

    def __init__(self, layout: Layout, settings: Settings) -> None:
        self.tables, self.matrix = layout.tables, next(iter(layout.matrices), None)
        self.settings, self.vocabulary, self.reading = settings, settings.vocabulary, settings.reading
        self.record: Any = problem_named(self.vocabulary.problem).instance
        self.kinds = place_fields(self.record)
        self.fleet, self.plain = layout.fleet, list[Series]()  # `plain` are coordinates of unknown unit
        self.columns, self.entries = list[Series](), list[Entry]()
        if lacking := _lacking(self.record, set(settings)):
            names = " and ".join(map(repr, lacking))
            subject = f"the settings {names} are" if lacking[1:] else f"the setting {names} is"
            self.reading.fault("", f"{subject} missing: {_how_to_give(lacking)}")

    def read_places(self, labels: set[str]) -> None:
        """Leaves no entries where every one of them would repeat a fault of the table."""
        reading, by_table = self.reading, []
        for table in self.tables:
            columns = find_columns(table.rows, labels, self.vocabulary, reading)
            by_table.append(entries_of(table, columns, len(self.tables) > 1, self.vocabulary, reading))
            self.columns += columns.values()
        self.fields = {each.field for each in self.columns}
        wanted = required(self.kinds["customer"][1]) + ([] if self.matrix else ["x", "y"])
        if lacking := [name for name in wanted if name not in {AXES.get(f, f) for f in self.fields}]:
            fix = f"name it as with columns={{'Your heading': {lacking[0]!r}}}"
            reading.fault(self.tables[0].rows[0].place(), f"no column gives {' or '.join(lacking)}; {fix}")
            return
        self.entries = [entry for entries in by_table for entry in entries]
        tell_kinds(self.entries, self.settings.text("depot"), reading)
        customers = [any(entry.kind == "customer" for entry in entries) for entries in by_table]
        for table in [table for table, has in zip(self.tables, customers, strict=True) if has][1:]:
            fix = "put all customers in one" + f", or {skipping(table.titles[0])}" * bool(table.titles[0])
            reading.fault(table.rows[0].place(), f"a second table of places; {fix}")
            self.entries = []

    def read_coordinates(self, metric: str | None, usual_mark: str | None) -> None:
        """Only where neither a metric, a matrix nor a unit says what x and y are."""
        plain = [each for each in self.columns if each.field in ("x", "y", *AXES)]
        if metric or self.matrix or "metric" in self.settings or any(is_unit(each.unit) for each in plain):
            return
        mark = MARKS.get(words(self.settings.text("decimal")), usual_mark)
        find_degrees(plain, self.entries, mark, "speed" in self.settings, self.reading)
        self.plain, self.fields = plain, {each.field for each in self.columns}

    def metric(self, wanted: str | None) -> str:
        angles = [each for each in self.columns if each.field in AXES]
        shown = "matrix" if self.matrix else "haversine" if angles else None
        stated = words(self.settings.text("metric"))
        if not self.matrix and angles and {"x", "y"} & self.fields:
            self.reading.fault(angles[0].place, f"{angles[0].title!r} cannot go with x or y")
        if stated and shown and stated != shown:
            if wanted:
                return shown
            if self.matrix or self.settings["metric"].cells[0].row.number != ARGUMENT:
                what = "there is a matrix" if self.matrix else "the places have a longitude and a latitude"
                cause = f"the metric is {stated}, but {what}; delete the metric row"
                self.reading.fault(self.settings["metric"].place, cause)
        return stated or shown or "euclidean"

    def instance(self, name: str, metric: str, usual_mark: str | None) -> Instance:
        units, matrix = self._measure(metric, usual_mark)
        content, usual = self._settings(units)
        periods = Counter(field for field, _ in {(each.field, each.part) for each in self.columns})
        by_period = any(each.part for each in self.columns if each.field == "demand")
        if by_period and content.get("periods") not in (None, periods["demand"]):
            cause = f"there are {content['periods']} periods, but columns for the demand of"
            self.reading.fault(self.settings["periods"].place, f"{cause} {periods['demand']}")
        for entry in self.entries if not self.matrix else ():
            if lacking := [axis for axis in "xy" if (axis, "") not in entry.cells]:
                self.reading.fault(entry.row.place(), f"the value {lacking[0]!r} is missing")
        places = build_places(self.entries, self.kinds, usual, periods, self.reading)
        self.reading.raise_faults()
        order = []
        for kind, (field, _, many) in self.kinds.items():
            indices = [index for index, entry in enumerate(self.entries) if entry.kind == kind]
            if not many and len(indices) != 1:
                need = f"{self.record.problem} needs one row of the kind {kind!r}"
                raise InputError(f"{need}, and there are {len(indices)}")
            content[field] = [places[index] for index in indices] if many else places[indices[0]]
            order += indices
        content["matrix"] = [[matrix[a][b] for b in order] for a in order] if matrix else None
        instance = self.record.from_dict({"name": name} | content | {"metric": metric}, "setting")
        self.reading.notes[:0] = _summary(instance, self.settings, self.columns, units)
        return instance

    def _measure(self, metric: str, usual_mark: str | None) -> tuple[Conversion, list[list[float]]]:
        """Make all cells numbers, in units that agree. The vehicles' capacity sets the unit of loads."""
        reading, word, matrix = self.reading, self.settings.text("decimal"), []
        mark = MARKS.get((word or "").lower())
        if word and not mark:
            reading.fault(self.settings["decimal"].place, unknown("decimal mark", word, ["point", "comma"]))
        figures = [each for field, each in self.settings.items() if not is_word(field)]
        figures += [each for each in self.columns if each.field not in (*TEXTS, "supply_point")]
        figures.sort(key=lambda each: each.field not in ("x", "y", "capacity"))
        distances = [cell for row in self.matrix.rows[1:] for cell in row.cells[1:]] if self.matrix else []
        mark = read_numbers(figures, distances, mark, usual_mark, reading)
        find_metres(self.plain, self.settings.get("speed"), reading)
        pass_midnight(self.entries, self.settings.get("horizon"), "speed" in self.settings, reading)
        if self.matrix:
            whole = Series("matrix", self.matrix.rows[0].place(), "matrix", "", unit_of(self.matrix))
            figures = [whole, *(each for each in figures if each.field not in ("x", "y"))]
        if self.matrix and self.entries:
            order, literal = words(self.settings.text("matrix_order")), "metric" in self.settings
            if order not in ("", "rows", "ids"):
                reading.fault(self.settings["matrix_order"].place, unknown("order", order, ["rows", "ids"]))
            matrix = parse_matrix(self.matrix, self.entries, mark, literal, order, reading)
        return Conversion(figures, metric == "haversine", self.vocabulary.settings, reading), matrix

    def _settings(self, units: Conversion) -> tuple[dict[str, Any], dict[str, Any]]:
        """The instance's fields, and the values for the places' empty cells."""
        content: dict[str, Any] = {"speed": units.speed} if units.speed else {}
        usual: dict[str, Any] = {}
        for field, each in self.settings.items():
            if field in (*ABOUT_FILE, "metric") or any(cell.bad for cell in each.cells):
                continue
            with self.reading.at(each.place):
                field, value = self._value(each)
                if field in self.record.field_names():
                    content[field] = self.record.check_field(field, value)
                else:
                    _, place, _ = self.kinds["depot" if field == "vehicles" else "customer"]
                    usual[field] = place.check_field(field, value)
        horizon = self.settings.get("horizon")
        late = any(entry.kind == "depot" and entry.has("ready") for entry in self.entries)
        if horizon and late and "max_duration" not in self.settings and horizon.cells[0].unit != CLOCK:
            self.reading.warn(
                "horizon is the latest return, counted from time 0, and not a route's length, "
                "which is max_duration"
            )
        counts = Counter(entry.kind for entry in self.entries)
        if "vehicles" in usual and self.fleet and self.settings["vehicles"].cells[0].row.number != ARGUMENT:
            assign_fleet(self.fleet, self.entries, self.reading)
        elif "vehicles" in usual and counts["depot"] > 1:
            self.reading.warn(f"the setting vehicles gives {usual['vehicles']} to each of the depots")
        elif "vehicles" in self.vocabulary.columns and "vehicles" not in {*self.fields, *usual}:
            usual["vehicles"] = counts["customer"]
            self.reading.note("Vehicles: no number is given, so there are as many as needed")
        return content, usual

    def _value(self, setting: Series) -> tuple[str, Any]:
        field, values = setting.field, [cell.value for cell in setting.cells]
        if field == "name":
            return field, text_of(values[0])
        if get_origin(self.vocabulary.settings[field]) is Literal:
            return field, words(values[0])
        if is_word(field):
            return field, FLAGS.get(words(values[0]), values[0])
        if field == "speed" and field not in self.record.field_names():
            if "time_per_distance" in self.settings or not values[0] > 0:
                raise InputError("expected either a speed above 0 or time_per_distance")
            return "time_per_distance", 1 / values[0]
        if self.vocabulary.by_period(field):  # one value stands for every period
            periods = sum(each.field == "demand" for each in self.columns)
            return field, values if values[1:] else periods * values
        return field, values[0]


def _summary(instance: Any, settings: Settings, columns: list[Series], units: Conversion) -> list[str]:
    """A few lines on how the settings, columns and distances were understood."""

    def setting(each: Series) -> str:
        return f"{each.field} {', '.join(map(_shown, each.cells))}{units.describe(each)}"

    def column(each: Series) -> str:
        field = f"{each.field} {each.part}".strip()
        return f"{each.title!r} as " * (words(each.title) != words(field)) + field + units.describe(each)

    closed = sum(row.count(math.inf) for row in instance.matrix or ())
    distances = METRICS.get(instance.metric, instance.metric)
    distances += f", in {units.target['distance'].name}" if "distance" in units.target else ""
    lines = [
        "Settings: " + "; ".join(setting(each) for field, each in settings.items() if field != "metric"),
        "Columns: " + "; ".join(map(column, columns)),
        f"Distances: {distances}" + f"; closed roads: {closed:,}" * bool(closed),
    ]
    timed = "horizon" in settings or any(each.field == "due" and each.cells for each in columns)
    if timed and hasattr(instance, "horizon") and "time" not in units.target and "speed" not in settings:
        lines.append("Times: there is no speed, so a unit of distance takes a unit of time")
    if remarks := settings.remarks:
        lines.append(f"Taken as remarks: {'; '.join(map(repr, remarks[:6]))}" + "; ..." * bool(remarks[6:]))
    return lines


def _shown(cell: Cell) -> str:
    if cell.unit == CLOCK:
        return clock(cell.value)
    return f"{cell.value:.10g}" if isinstance(cell.value, float) else text_of(cell.value)
