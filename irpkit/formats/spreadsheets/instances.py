"""An instance from the rows of a CSV file, a workbook, a folder of CSV files, or DataFrames."""

import copy
from itertools import groupby

from irpkit.core.errors import InputError, unknown
from irpkit.core.files import located
from irpkit.core.model import Instance
from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading, Request
from irpkit.formats.spreadsheets.assembly import Assembly, how_to_give, lacking_settings
from irpkit.formats.spreadsheets.cells import words
from irpkit.formats.spreadsheets.frames import argument_rows
from irpkit.formats.spreadsheets.headings import RICH, Vocabulary
from irpkit.formats.spreadsheets.layout import Layout, find_layout
from irpkit.formats.spreadsheets.matrices import labels_of
from irpkit.formats.spreadsheets.places import keep_places, lift_settings
from irpkit.formats.spreadsheets.rich_assembly import OBJECTS, RichAssembly
from irpkit.formats.spreadsheets.rich_features import rich_features
from irpkit.formats.spreadsheets.rows import Row
from irpkit.formats.spreadsheets.settings import Given, Settings
from irpkit.formats.spreadsheets.size import skim_rows
from irpkit.problems.registry import PROBLEMS, own_problem_named


def parse_tables(rows: list[Row], name: str, mark: str | None, asked: Request) -> Instance:
    """`mark` is the decimal mark, unless the file shows another.

    What can be read as another problem is never rich, unless the caller or the file says that it is.
    """
    given = ({"problem": asked.problem} if asked.problem else {}) | asked.settings
    everything = Vocabulary(asked.columns)
    for sheet, group in groupby(rows, lambda row: row.sheet):
        skim_rows(sheet, [row.cells for row in group], everything)
    before = copy.deepcopy(asked.reading)
    refusal = None
    if words(given.get("problem")) != RICH:
        try:
            if plain := _plain(rows, given, everything, asked):
                return _finished(plain, name, mark, asked)
        except InputError as error:
            refusal = error
    vars(asked.reading).update(vars(before))
    return _finished(_rich(rows, given, refusal, asked), name, mark, asked)


def _plain(rows: list[Row], given: Given, everything: Vocabulary, asked: Request) -> Assembly | None:
    """None if the file says that it is rich."""
    layout = find_layout(rows, everything, asked.reading)
    asked.reading.raise_faults()
    _keep_places(layout, everything, asked.reading)
    if (problem := _problem(layout, given, everything)) == RICH:
        return None
    vocabulary = Vocabulary(asked.columns, problem)
    vocabulary.met |= everything.met
    for table in layout.tables:
        layout.loose += lift_settings(table, len(layout.tables) == 1, vocabulary)
    return Assembly(layout, Settings(layout.loose, given, vocabulary, asked.reading))


def _rich(rows: list[Row], given: Given, refusal: InputError | None, asked: Request) -> Assembly:
    """Another problem's `refusal` stands, unless that is mdvrp and the file has what only rich takes."""
    vocabulary = Vocabulary(asked.columns, RICH)
    reading = asked.reading
    layout = find_layout([*rows, *argument_rows(given, rows, vocabulary)], vocabulary, reading)
    _keep_places(layout, vocabulary, reading)
    for table in layout.tables:
        layout.loose += lift_settings(table, len(layout.tables) == 1, vocabulary)
    layout_faults = list(reading.faults)
    plain = {key: value for key, value in given.items() if key not in ("problem", *OBJECTS)}
    settings = Settings(layout.loose, plain, vocabulary, reading)
    stated = words(settings.text("problem"))
    wanted = words(given.get("problem")) or stated
    if RICH in (stated, wanted):
        if stated not in ("", "mdvrp", wanted):
            raise InputError(f"{settings['problem'].place}: this is {stated}, not {wanted}")
    elif refusal:
        features = rich_features(layout, settings) + [key for key in given if key in OBJECTS]
        fitting = {stated, wanted} <= {"", "mdvrp"} and (wanted or _may_be_rich(layout, vocabulary))
        if not features or not fitting:
            raise refusal
        reading.note(f"Problem: read as rich, since mdvrp does not take {', '.join(features)}")
    if layout_faults:
        reading.faults = layout_faults
        reading.raise_faults()
    return RichAssembly(layout, settings, given, asked.metric)


def _keep_places(layout: Layout, vocabulary: Vocabulary, reading: Reading) -> None:
    layout.labels = labels_of(layout.matrices[0]) if layout.matrices else set()
    for table in layout.tables:
        layout.loose += keep_places(table, layout.labels, vocabulary, reading)


def _finished(assembly: Assembly, name: str, mark: str | None, asked: Request) -> Instance:
    assembly.read_places()
    titles = [text_of(cell).lower() for table in assembly.tables for cell in table.rows[0].values]
    for heading in sorted(set(assembly.vocabulary.own) - assembly.vocabulary.met):
        asked.reading.fault("columns", unknown("heading", heading, titles))
    assembly.read_coordinates(asked.metric, mark)
    return assembly.instance(name, assembly.metric(asked.metric), mark)


def _problem(layout: Layout, given: Given, everything: Vocabulary) -> str:
    stated = Settings(layout.loose, {}, everything, Reading())
    if "problem" in stated:
        with located(stated["problem"].place):
            found = own_problem_named(words(stated.text("problem"))).name
            if words(given.get("problem", found)) != found:
                raise InputError(f"this is {found}, not {given['problem']}")
        return found
    if "problem" in given:
        return own_problem_named(words(given["problem"])).name
    likely = _likeliest(layout)
    advice = how_to_give(lacking_settings(own_problem_named(likely).instance, {*stated, *given}), likely)
    raise InputError(f"the setting 'problem' is missing, and this looks like {likely}: {advice}")


def _likeliest(layout: Layout) -> str:
    """Of the problems but rich, the one that knows most of the places' headings."""
    header = layout.tables[0].rows[0].cells
    others = (name for name in PROBLEMS if name != RICH)
    return max(others, key=lambda name: (Vocabulary(None, name).count(header), name == "mdvrp"))


def _may_be_rich(layout: Layout, vocabulary: Vocabulary) -> bool:
    """Whether no other problem knows more of the places' headings, as irp does where there are stocks."""
    if not layout.tables:
        return False
    header = layout.tables[0].rows[0].cells
    return vocabulary.count(header) >= Vocabulary(None, _likeliest(layout)).count(header)
