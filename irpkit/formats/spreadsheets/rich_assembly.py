"""What rich adds to an assembly: its fleet, its travel times and its rules."""

from typing import Any

from irpkit.core.errors import InputError, unknown
from irpkit.core.files import located
from irpkit.formats.lines import text_of
from irpkit.formats.spreadsheets.assembly import Assembly, how_to_give
from irpkit.formats.spreadsheets.cells import number, words
from irpkit.formats.spreadsheets.conversion import Conversion
from irpkit.formats.spreadsheets.headings import FOR_FLEET
from irpkit.formats.spreadsheets.layout import Block, Layout
from irpkit.formats.spreadsheets.matrices import holds_times, own_unit
from irpkit.formats.spreadsheets.measuring import Series
from irpkit.formats.spreadsheets.places import TEXTS, WORDED, Named
from irpkit.formats.spreadsheets.remarks import skipping
from irpkit.formats.spreadsheets.rich_customers import (
    read_data_ticks,
    settle_data,
    settle_prizes,
    tell_pickups,
)
from irpkit.formats.spreadsheets.rich_features import PAIRS, paired_column
from irpkit.formats.spreadsheets.rich_fleet import Fleet
from irpkit.formats.spreadsheets.settings import Given, Settings
from irpkit.formats.spreadsheets.units import TIME, known
from irpkit.problems.rich.model import Customer, VehicleType
from irpkit.problems.rich.rules import Rules

OBJECTS = ("vehicle_types", "travel_times", "rules", "numbers")  # arguments that no cell could hold


class RichAssembly(Assembly):
    def __init__(self, layout: Layout, settings: Settings, given: Given, metric: str | None) -> None:
        super().__init__(layout, settings)
        self.given = given
        places = sum(len(table.rows) - 1 for table in layout.tables)
        self.fleet = Fleet(self._tables_of_vehicles(layout), settings, places)
        self.vehicles = self.fleet.rows
        self.backhauls = False
        self.times: Block | None = None
        self.time_unit = ""
        self._find_times(layout.matrices, metric or words(settings.text("metric")))

    def _tables_of_vehicles(self, layout: Layout) -> list[tuple[Block, dict[int, Series]]]:
        """One that the caller gives replaces the file's."""
        if self.given.get("vehicle_types") is None:
            return layout.types
        if tables := [each for each in layout.types if each[0].titles == ["vehicle_types"]]:
            return tables
        raise InputError("vehicle_types: expected a table with columns such as name, vehicles, capacity")

    def _find_times(self, matrices: list[Block], metric: str) -> None:
        """A lone matrix of times also stands for the distances, as in mdvrp, unless those are asked for."""
        times = [block for block in matrices if holds_times(block, matrices)]
        distances = [block for block in matrices if not holds_times(block, matrices)]
        if passed := self.given.get("travel_times") is not None:
            times = [block for block in times if block.titles[0] == "travel_times"]
        for block in (*times[1:], *distances[1:]):
            fix = "title one 'distances (km)' and one 'travel times (min)'"
            if titles := [title for title in block.titles if title and title not in matrices[0].titles]:
                fix += f", or {skipping(titles[0])}"
            self.reading.fault(block.rows[0].place(), f"a second matrix of the same kind; {fix}")
        headings = [cell for table in self.tables for cell in table.rows[0].values]
        placed = any(self.vocabulary.column(cell).field in ("x", "longitude") for cell in headings)
        measured = self.fleet.series("distance_cost") or self.fleet.series("max_distance")
        if times and (distances or passed or metric not in ("", "matrix") or (placed and measured)):
            self.matrix = distances[0] if distances else None
            self.times = times[0]
            unit = (self.settings.text("time_unit") or own_unit(self.times, matrices)).lower()
            self.time_unit = "" if unit == TIME else unit
            if self.time_unit and getattr(known(unit), "kind", "") != "time":
                cause = str(unknown("unit", unit, ["s", "min", "h"]))
                raise InputError(f"{self.settings['time_unit'].place}: {cause}")
            if self.matrix:  # a title that both have, such as the sheet's name, may speak of times
                own = [title for title in self.matrix.titles if title not in self.times.titles]
                self.matrix.titles = own or [""]
        elif "time_unit" in self.settings:
            cause = "time_unit is about travel times beside distances, and there are none"
            self.reading.fault(self.settings["time_unit"].place, cause)

    def read_places(self) -> None:
        for table in self.tables:
            if (index := paired_column(table, self.vocabulary)) is not None:
                title = text_of(table.rows[0].cell(index))
                cause = f"{title!r} seems to tie a pickup to a delivery, but {PAIRS}"
                fix = f"if it does not, {skipping(title)}"
                raise InputError(f"{table.rows[0].place(index)}: {cause}; {fix}")
        super().read_places()
        loaded = self.fields & {"demand", "pickup"}
        if loaded and not self.fleet.series("capacity") and "capacity" not in self.given:
            fix = f"{how_to_give(['capacity'])}, or add a table vehicle, count, capacity"
            self.reading.fault("", f"the setting 'capacity' is missing: {fix}; capacity=None sets no limit")
        elif not loaded and "capacity" in self.settings:
            fix = "name it with columns={'Heading': 'demand'}, or give capacity=None if there are no loads"
            self.reading.fault(self.tables[0].rows[0].place(), f"no column gives demand; {fix}")
        self.backhauls = tell_pickups(self.entries, self.columns, self.settings)

    def _blocks(self) -> dict[str, Block]:
        return super()._blocks() | ({"travel_times": self.times} if self.times else {})

    def _figures(self) -> list[Series]:
        figures = super()._figures()
        figures += [each for each in self.fleet.columns if each.field not in (*TEXTS, *WORDED)]
        for series in (each for each in figures if each.field == "data"):
            read_data_ticks(series)
        if self.times:
            place = self.times.rows[0].place()
            figures.append(Series("travel times", place, "travel_times", "", self.time_unit))
        return figures

    def _settings(self, units: Conversion) -> tuple[Named, Named]:
        """Also works out all that takes more than one cell."""
        content: Named = {"speed": units.speed, "backhauls": self.backhauls}
        content |= self._values(self.record, "name", "speed", "backhauls")
        usual = self._values(VehicleType, "vehicles", "horizon", *FOR_FLEET)
        customers = [entry for entry in self.entries if entry.kind == "customer"]
        settle_data(customers, self.columns, self.reading)
        settle_data(self.fleet.rows, self.fleet.columns, self.reading)
        settle_prizes(self.entries, self.columns, self.settings)
        self._settle_depots()
        self._convert_times(units)
        types = self.fleet.types(self.entries, self.columns, usual)
        self.fleet.describe(types, units)
        if "capacity" in self.given and self.given["capacity"] is None:
            types = [each.replace(capacity=None) for each in types]
        return content | {"vehicle_types": types} | self._rules(), self._values(Customer, "service")

    def _values(self, record: Any, *settings: str) -> Named:
        """Those of these settings that there are, as the record's fields."""
        values = {}
        for each in filter(None, map(self.settings.get, settings)):
            field = "due" if each.field == "horizon" else each.field
            if not each.cells[0].bad:
                with self.reading.at(each.place):
                    values[field] = record.check_field(field, self._value(each)[1])
        return values

    def _settle_depots(self) -> None:
        """The setting service is only the customers'. In irpkit's own files, a depot may close at 0."""
        as_typed = ("service", "due") if "metric" in self.settings else ("service",)
        for entry in self.entries:
            if entry.kind != "depot":
                continue
            entry.settled["service"] = 0.0
            for field in as_typed:
                if (cell := entry.cells.get((field, ""))) and not cell.bad:
                    entry.settled[field] = cell.value

    def _convert_times(self, units: Conversion) -> None:
        if not self.times:
            return
        unit = known(self.time_unit)
        target = units.target.get("time")
        if unit and target and unit != target:
            for row in self.grids.get("travel_times", ()):
                row[:] = [float(f"{time * unit.size / target.size:.15g}") for time in row]
        stated = f", in {unit.name}; all times count in {target.name}" if unit and target else ""
        self.reading.note(f"Travel times: from the matrix at {self.times.rows[0].place()}{stated}")

    def _rules(self) -> Named:
        """Rules that the caller gives replace the file's, and keep only their own numbers."""
        stated = self.settings.get("rules")
        with located(stated.place if stated and "rules" not in self.given else "rules"):
            rules = Rules.from_dict(self.given.get("rules", self.settings.text("rules")) or [])
        numbers = {}
        for pair in filter(str.strip, (self.settings.text("numbers") or "").split(";")):
            name, _, value = (part.strip() for part in pair.rpartition("="))
            with located(self.settings["numbers"].place):
                if not name:
                    raise InputError(
                        f"expected pairs such as 'fuel.price = 2; fuel.base = 1', got {pair!r}"
                    )
                if "rules" not in self.given or name in rules.defaults():
                    numbers[name] = number(value, ".")
        own = self.record.check_field("numbers", self.given.get("numbers")) or {}
        for name in own:  # an argument may go by its own name, without its rule's
            numbers = {key: value for key, value in numbers.items() if key.partition(".")[2] != name}
        return {"rules": rules, "numbers": numbers | own}
