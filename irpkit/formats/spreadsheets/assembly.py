"""The steps from the tables and settings that a file has to an instance."""

import math
from collections import Counter
from typing import Any, Literal, get_origin

from irpkit.core.clock import clock
from irpkit.core.errors import InputError, unknown
from irpkit.core.model import Instance
from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.cells import flag, words
from irpkit.formats.spreadsheets.columns import AXES, find_columns
from irpkit.formats.spreadsheets.conversion import Conversion
from irpkit.formats.spreadsheets.coordinates import find_degrees, find_matrix_unit, find_metres
from irpkit.formats.spreadsheets.copies import join_depot_copy, tell_orders
from irpkit.formats.spreadsheets.headings import (
    ABOUT_FILE,
    ABOUT_MATRIX,
    place_fields,
    required,
)
from irpkit.formats.spreadsheets.layout import Block, Layout
from irpkit.formats.spreadsheets.matrices import (
    Grid,
    Options,
    parse_matrix,
    unit_of,
    warn_of_huge,
)
from irpkit.formats.spreadsheets.measuring import CLOCK, Cell, Series, read_numbers
from irpkit.formats.spreadsheets.nights import pass_midnight
from irpkit.formats.spreadsheets.places import (
    TEXTS,
    WORDED,
    Entry,
    assign_fleet,
    build_places,
    entries_of,
    tell_kinds,
)
from irpkit.formats.spreadsheets.remarks import FLAGS, skipping
from irpkit.formats.spreadsheets.roads import parse_roads
from irpkit.formats.spreadsheets.rows import ARGUMENT
from irpkit.formats.spreadsheets.settings import Settings, is_word
from irpkit.formats.spreadsheets.units import DURATIONS, MOMENTS, is_unit
from irpkit.problems.registry import own_problem_named

MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
METRICS = {"matrix": "from the matrix", "haversine": "great circles (haversine)"}


def lacking_settings(record: Any, present: set[str]) -> list[str]:
    present = present | {"vehicle_types"} | {field for field, _, _ in place_fields(record).values()}
    return [name for name in required(record) if name not in present]


def how_to_give(settings: list[str], problem: str = "") -> str:
    code = [f"problem={problem!r}"] * bool(problem) + [f"{name}=..." for name in settings]
    flags = [f"--problem {problem}"] * bool(problem) + [f"--setting {name}=..." for name in settings]
    return f"give {', '.join(code)} (or {' '.join(flags)}), or put each in a row above the table"


class Assembly:
    """The steps from a layout to an instance. Each goes on past a fault where it can."""

    def __init__(self, layout: Layout, settings: Settings) -> None:
        self.tables, self.matrix = layout.tables, next(iter(layout.matrices), None)
        self.settings, self.vocabulary, self.reading = settings, settings.vocabulary, settings.reading
        self.record: Any = own_problem_named(self.vocabulary.problem).instance
        self.kinds = place_fields(self.record)
        self.alike, self.plain = layout.fleet, list[Series]()  # `plain` are coordinates of unknown unit
        self.columns, self.entries = list[Series](), list[Entry]()
        self.labels = layout.labels
        self.vehicles = list[Entry]()  # the rows of rich's table of vehicles
        self.grids: dict[str, Grid] = {"matrix": []}  # by field, in the order of the entries
        fields = {
            self.vocabulary.column(cell).field for table in self.tables for cell in table.rows[0].values
        }
        # Loads may be left out altogether, but a capacity without them suggests a column that was missed.
        self.unloaded = self.vocabulary.columns.get("demand") is float and "demand" not in fields
        self.unloaded &= "capacity" not in settings
        for field in settings.keys() & ABOUT_MATRIX:
            if not self.matrix or (field == "symmetric" and not self.matrix.roads):
                what = "a list of roads" if field == "symmetric" else "a matrix"
                self.reading.fault(settings[field].place, f"{field} is about {what}, and there is none")
        if lacking := lacking_settings(self.record, {*settings, *["capacity"] * self.unloaded}):
            names = " and ".join(map(repr, lacking))
            subject = f"the settings {names} are" if lacking[1:] else f"the setting {names} is"
            self.reading.fault("", f"{subject} missing: {how_to_give(lacking)}")

    def read_places(self) -> None:
        """Leaves no entries where every one of them would repeat a fault of the table."""
        reading, by_table = self.reading, []
        for table in self.tables:
            columns = find_columns(table.rows, self.labels, self.vocabulary, reading)
            by_table.append(entries_of(table, columns, len(self.tables) > 1, self.vocabulary, reading))
            self.columns += columns.values()
        self.fields = {each.field for each in self.columns}
        wanted = required(self.kinds["customer"][1]) + ([] if self.matrix else ["x", "y"])
        present = {AXES.get(field, field) for field in self.fields} | {"demand" * self.unloaded}
        if lacking := [name for name in wanted if name not in present]:
            fix = f"name it as with columns={{'Your heading': {lacking[0]!r}}}"
            if "demand" in lacking and self.vocabulary.columns["demand"] is float:
                fix += ", or give capacity=None if there are no loads"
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
        units = self._measure(metric, usual_mark)
        literal = "metric" in self.settings
        join_depot_copy(self.entries, self.grids, literal, self.reading)
        self._miss_speed(units)
        self._doubt_horizon()
        content, usual = self._settings(units)
        periods = Counter(field for field, _ in {(each.field, each.part) for each in self.columns})
        by_period = any(each.part for each in self.columns if each.field == "demand")
        if by_period and content.get("periods") not in (None, periods["demand"]):
            cause = f"there are {content['periods']} periods, but columns for the demand of"
            self.reading.fault(self.settings["periods"].place, f"{cause} {periods['demand']}")
        if not self.matrix:
            self._miss_coordinates()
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
        for field, grid in self.grids.items():
            content[field] = [[grid[a][b] for b in order] for a in order] if grid else None
        instance = self.record.from_dict({"name": name} | content | {"metric": metric}, "setting")
        self.reading.notes[:0] = _summary(instance, self.settings, self.columns, units)
        return instance

    def _figures(self) -> list[Series]:
        """The settings and columns that hold numbers."""
        figures = [each for field, each in self.settings.items() if not is_word(field)]
        return figures + [each for each in self.columns if each.field not in (*TEXTS, *WORDED)]

    def _miss_coordinates(self) -> None:
        """Note a fault for each place that lacks a coordinate, by the heading of its column."""
        titles = {AXES.get(each.field, each.field): each.title for each in self.columns}
        for entry in self.entries:
            if lacking := [axis for axis in "xy" if (axis, "") not in entry.cells]:
                title = titles.get(lacking[0], lacking[0])
                self.reading.fault(entry.row.place(), f"the value {title!r} is missing")

    def _measure(self, metric: str, usual_mark: str | None) -> Conversion:
        """Make all cells numbers, in units that agree. The vehicles' capacity sets the unit of loads."""
        reading = self.reading
        word = self.settings.text("decimal")
        mark = MARKS.get((word or "").lower())
        if word and not mark:
            reading.fault(self.settings["decimal"].place, unknown("decimal mark", word, ["point", "comma"]))
        figures = sorted(self._figures(), key=lambda each: each.field not in ("x", "y", "capacity"))
        distances = []
        for block in self._blocks().values():
            for row in block.rows[1:]:
                distances += [row.cell(block.roads[2])] if block.roads else row.cells[1:]
        mark = read_numbers(figures, distances, mark, usual_mark, reading)
        find_metres(self.plain, self.settings.get("speed"), reading)
        timed = [*self.entries, *self.vehicles]
        pass_midnight(timed, self.settings.get("horizon"), "speed" in self.settings, reading)
        sites = list(range(len(self.entries)))
        if "inventory" not in self.vocabulary.columns:  # two rows cannot share a stock
            sites = tell_orders(self.entries, reading)
        if self.entries:
            for field, block in self._blocks().items():
                options = self._options(mark)
                self.grids[field] = self._distances(block, sites, options)
                warn_of_huge(self.grids[field], options, reading)
        if self.matrix:
            unit = (self.settings.text("distance_unit") or unit_of(self.matrix)).lower()
            if "distance_unit" in self.settings and not is_unit(unit):
                cause = unknown("unit", unit, ["m", "km", "ft", "mi", "s", "min", "h"])
                reading.fault(self.settings["distance_unit"].place, cause)
            unit = unit or find_matrix_unit(self.grids["matrix"], self.entries, figures, reading)
            whole = Series("matrix", self.matrix.rows[0].place(), "matrix", "", unit)
            figures = [whole, *(each for each in figures if each.field not in ("x", "y"))]
        return Conversion(figures, metric == "haversine", self.vocabulary.settings, reading)

    def _blocks(self) -> dict[str, Block]:
        """The matrices, by the instance's field."""
        return {"matrix": self.matrix} if self.matrix else {}

    def _options(self, mark: str | None) -> Options:
        settings = self.settings
        order = words(settings.text("matrix_order"))
        if order not in ("", "rows", "ids"):
            self.reading.fault(settings["matrix_order"].place, unknown("order", order, ["rows", "ids"]))
        symmetric = flag(settings.text("symmetric")) if "symmetric" in settings else None
        if "symmetric" in settings and symmetric is None:
            self.reading.fault(settings["symmetric"].place, "expected yes or no")
        return Options(mark, "metric" in settings, order, settings.text("closed_road"), symmetric)

    def _distances(self, block: Block, sites: list[int], options: Options) -> Grid:
        """Between all rows. Where a customer has several orders, the file may list it once or for each."""
        parse = parse_roads if block.roads else parse_matrix
        firsts = {site: index for index, site in enumerate(dict.fromkeys(sites))}
        if len(firsts) < len(sites) and parse(block, self.entries, options, Reading()):
            return parse(block, self.entries, options, self.reading)
        matrix = parse(block, [self.entries[site] for site in firsts], options, self.reading)
        return [[matrix[firsts[a]][firsts[b]] for b in sites] for a in sites] if matrix else []

    def _miss_speed(self, units: Conversion) -> None:
        """Time may equal distance on an abstract map, as in benchmarks, but hardly in kilometres."""
        limits = [each.field for each in (*self.settings.values(), *self.columns) if each.cells]
        paced = "time" in units.target or self.settings.keys() & {"speed", "time_per_distance"}
        if paced or "travel_times" in self.grids or not {"due", "horizon", "max_duration"} & set(limits):
            return
        unit = units.target.get("distance")
        if not unit or unit.kind != "length":
            self.reading.note("Times: there is no speed, so a unit of distance takes a unit of time")
            return
        times = [each for each in self.columns if each.field in (*MOMENTS, *DURATIONS)]
        titles = [each.title for each in times]
        fields = {t.title: "window" if titles.count(t.title) > 1 else t.field for t in times}
        columns = {title: f"{field} (min)" for title, field in fields.items()}
        fix = "give speed='40 km/h'" if "speed" in self.vocabulary.settings else "give a matrix in minutes"
        fix += f" and columns={columns}" * bool(columns)
        cause = f"there is no speed, so 1 {unit.name} takes one unit of time"
        self.reading.warn(f"{cause}; {fix}, with your own figures and units")

    def _doubt_horizon(self) -> None:
        horizon = self.settings.get("horizon")
        late = any(entry.kind == "depot" and entry.has("ready") for entry in self.entries)
        if horizon and late and "max_duration" not in self.settings and horizon.cells[0].unit != CLOCK:
            self.reading.warn(
                "horizon is the latest return, counted from time 0, and not a route's length, "
                "which is max_duration"
            )

    def _settings(self, units: Conversion) -> tuple[dict[str, Any], dict[str, Any]]:
        """The instance's fields, and the values for the places' empty cells."""
        content: dict[str, Any] = {"speed": units.speed} if units.speed else {}
        usual: dict[str, Any] = {}
        if self.unloaded:
            content["capacity"] = 1
            usual["demand"] = 0
            self.reading.note("Loads: no column gives a demand, so the vehicles' capacity limits nothing")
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
        counts = Counter(entry.kind for entry in self.entries)
        if "vehicles" in usual and self.alike and self.settings["vehicles"].cells[0].row.number != ARGUMENT:
            assign_fleet(self.alike, self.entries, self.reading)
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

    closed = sum(row.count(math.inf) for row in instance.matrix or ())
    distances = METRICS.get(instance.metric, instance.metric)
    distances += f", in {units.target['distance'].name}" if "distance" in units.target else ""
    lines = [
        "Settings: " + "; ".join(setting(each) for field, each in settings.items() if field != "metric"),
        "Columns: " + described(columns, units),
        f"Distances: {distances}" + f"; closed roads: {closed:,}" * bool(closed),
    ]
    if remarks := settings.remarks:
        lines.append(f"Taken as remarks: {'; '.join(map(repr, remarks[:6]))}" + "; ..." * bool(remarks[6:]))
    return lines


def described(columns: list[Series], units: Conversion) -> str:
    def column(each: Series) -> str:
        field = f"{each.field} {each.part}".strip()
        return f"{each.title!r} as " * (words(each.title) != words(field)) + field + units.describe(each)

    return "; ".join(map(column, columns))


def _shown(cell: Cell) -> str:
    if cell.unit == CLOCK:
        return clock(cell.value)
    return f"{cell.value:.10g}" if isinstance(cell.value, float) else text_of(cell.value)
