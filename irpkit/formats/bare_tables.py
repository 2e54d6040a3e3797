"""Rows of numbers cut from a benchmark file, made into a table with headings."""

import re

from irpkit.formats.lines import Line
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.rows import Row

COLUMNS = ["x", "y", "demand", "ready", "due", "service"]  # Solomon's; the first 3 or 5 may stand alone
SEPARATED_WORDS = re.compile(r"^\W*[^\W\d].*[,;|\t] *\"?\w", re.M)
SECOND_WORD = re.compile(r" (?=(no|time|date|coord)\b|\()", re.I)  # of a heading such as DUE DATE


def is_bare(text: str, lines: list[Line], said_to_be_table: bool) -> bool:
    """A file with separated headings is an ordinary table, unless it has only Solomon's to go by."""
    solomon = not said_to_be_table and re.search(r"cust\W*no|xcoord\.", text[:20_000], re.I)
    if SEPARATED_WORDS.search(text[:20_000]) and not solomon:
        return False
    widths = [len(line.words) for line in lines[:20] if line.numeric]
    return len(widths) > 1 and widths[0] == widths[1] > 2


def bare_rows(lines: list[Line], reading: Reading) -> list[Row]:
    start = next(index for index, line in enumerate(lines) if line.numeric)
    body = [line for line in lines[start:] if line.words[0].upper() != "EOF"]
    above = [Row("", line.number, SECOND_WORD.sub("_", line.text).split()) for line in lines[:start]]
    width = len(body[0].words)
    rows = [Row("", line.number, line.numbers(*width * ["a number"])) for line in body]
    if any(len(row.cells) == width and not re.search(r"\d", str(row.cells)) for row in above[-1:]):
        return above + rows
    counted = [row.cells[0] - rows[0].cells[0] for row in rows] == list(range(len(rows)))
    if width - counted not in (3, 5, 6) or (width == 5 and not counted) or rows[0].cells[2 + counted]:
        raise body[0].error(
            f"cannot tell what these {width} columns are, or which row is the depot; "
            "put a line of headings above them, such as: id x y demand ready due service"
        )
    headings = ["id"] * counted + COLUMNS[: width - counted]
    reading.warn(
        f"there are no headings, so the columns are taken to be {', '.join(headings)}, as in Solomon's "
        "files, and the first row to be the depot"
    )
    rows = [row._replace(cells=[*row.cells, "depot" if row is rows[0] else "customer"]) for row in rows]
    return [*above, Row("", body[0].number, [*headings, "kind"]), *rows]
