"""A table of vehicles that are all alike, as the settings that say the same."""

import re
from typing import NamedTuple

from irpkit.formats.lines import text_of
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.cells import flag, folded, words
from irpkit.formats.spreadsheets.headings import DEPOT, TOTAL, TRUCK, Vocabulary
from irpkit.formats.spreadsheets.rows import Row

FLEET = rf"({TRUCK}|lorry|lorrie|fleet)s?\b"
COUNT = f"(({TRUCK}) )?(count|qty|quantity|amount|units|how many)|((number|no|num) )?available"
NUMBER = "number|num|no|nr|n|#"  # of the vehicles of a type, or of one vehicle
TYPE = f"(({TRUCK}) )?(type|model|class|kind)"
NAME = f"({FLEET} ?)?(id|name|{NUMBER}|code|(licen[cs]e |number )?plate|reg(istration)?)?|{TYPE}"
HOME = f"((home|start|starting) )?({DEPOT}|base|hub|location)( id| name)?|home"
_whole = re.compile(r"\d{1,9}").fullmatch


class Vehicles(NamedTuple):
    row: Row
    depot: str  # its name, or empty
    number: int


def read_fleet(
    header: Row, rows: list[Row], vocabulary: Vocabulary, reading: Reading
) -> tuple[list[Row], list[Vehicles]]:
    """A row is one vehicle, or a type with a count. Returns settings, and the vehicles by row."""
    rows = [row for row in rows if not TOTAL.fullmatch(words(row.first))]
    titles = {index: words(cell) for index, cell in header.filled if not vocabulary.skips(cell)}
    typed = any(re.fullmatch(TYPE, title) for title in titles.values())
    settings, count, home = [], None, None
    for index, title in titles.items():
        field, cells = vocabulary.setting(header.cell(index)).field, [row.cell(index) for row in rows]
        numbered = field == "vehicles" or (re.fullmatch(NUMBER, title) and (typed or not rows[1:]))
        serial = all(int(text) in (n, n + 1) for n, text in enumerate(map(folded, cells)) if _whole(text))
        counts = index > min(titles) or " " in title or (field and not serial)
        if re.fullmatch(COUNT, title) or (numbered and counts):
            count = index
        elif re.fullmatch(HOME, title):
            home = index
        elif not re.fullmatch(NAME, title):
            row = next((row for row in rows if row.cell(index) is not None), header)
            settings += [row._replace(cells=[header.cell(index), row.cell(index)])] * (row is not header)
            if field and (odd := [r for r in rows if folded(r.cell(index)) != folded(cells[0])]):
                cause = f"the vehicles differ in {header.cell(index)!r}, but mixed fleets are not modelled"
                reading.fault(odd[0].place(index), f"{cause}; give all the same")
            elif not field and len(set(map(folded, cells))) > 1:
                cause = f"{header.cell(index)!r} is passed over; all vehicles count"
                reading.warn(f"{header.place(index)}: {cause}")
    fleet = []
    for row in rows:
        text = "1" if count is None else folded(row.cell(count))
        if not (whole := _whole(text)) and (not text or flag(text) is None):
            reading.fault(row.place(count), "expected a number of vehicles")
        fleet.append(Vehicles(row, text_of(row.cell(home)), int(text) if whole else bool(flag(text))))
    if count is None and not rows[1:] and re.fullmatch(TYPE, titles[min(titles)]):
        return settings, []
    total = sum(each.number for each in fleet)
    reading.note(f"Vehicles: the table at {header.place()} lists {total}, all alike")
    return [*settings, header._replace(cells=["vehicles", total])], fleet
