"""CSV files and Excel workbooks as rows of cells that know where they stand."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from irpkit.core.errors import InputError
from irpkit.core.files import MOST_BYTES, PathLike, replacing, write_text
from irpkit.formats.lines import without_point

MOST_CELLS = 30_000_000
FORMULA = re.compile(r"'*\s*[=+\-@]")


class Row(NamedTuple):
    sheet: str  # empty in a lone CSV file
    number: int
    cells: list[Any]  # trimmed text, numbers and flags; None where empty

    def place(self, column: int | None = None) -> str:
        where = f"{self.sheet}, row {self.number}" if self.sheet else f"line {self.number}"
        return where if column is None else f"{where}, column {_letters(column)}"


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def text_of(cell: Any) -> str:
    return "" if cell is None else str(without_point(cell))


def filled(row: Row) -> list[tuple[int, Any]]:
    return [(column, cell) for column, cell in enumerate(row.cells) if cell is not None]


def rows_of(sheet: str, numbered: Iterable[tuple[int, Sequence[Any]]]) -> list[Row]:
    """The rows that are not blank."""
    rows, size = [], 0
    for number, values in numbered:
        if (size := size + max(1, len(values))) > MOST_CELLS:
            raise InputError(f"{sheet or 'the table'} has over {MOST_CELLS:,} cells")
        cells = [(value.strip() or None) if isinstance(value, str) else value for value in values]
        if any(cell is not None for cell in cells):
            rows.append(Row(sheet, number, cells))
    return rows


def csv_rows(text: str, sheet: str = "") -> tuple[list[Row], str]:
    """The rows and the delimiter, which is the one that makes a cell of a known column's name."""
    declared = re.match(r"sep=(.)\n", text)
    sample = text[:100_000].lower()

    def evidence(mark: str) -> tuple[bool, int]:
        heading = rf'(^|\{mark})[ "]*(kind|type|problem)[ "]*(\{mark})|\{mark}[ "]*(kind|type)[ "]*$'
        return bool(re.search(heading, sample, re.MULTILINE)), sum(
            mark in line for line in sample.split("\n")
        )

    delimiter = declared[1] if declared else max("\t;|,", key=evidence)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        rows = rows_of(sheet, ((reader.line_num, [_unguarded(cell) for cell in row]) for row in reader))
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{sheet + ', ' * bool(sheet)}line {reader.line_num}: not valid CSV: {error}"
        ) from None
    return rows[bool(declared) :], delimiter


def guarded(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe, which reading takes off."""
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value


def _unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def workbook_rows(path: PathLike) -> list[Row]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(part.file_size for part in archive.infolist()) > MOST_BYTES:
                raise InputError(f"the workbook unpacks to over {MOST_BYTES // 10**6} MB")
        with warnings.catch_warnings(action="ignore"):
            raw = Path(path).read_bytes()
            values, formulas = (
                load_workbook(io.BytesIO(raw), read_only=True, data_only=only) for only in (True, False)
            )
            rows = []
            for sheet, written in zip(values.worksheets, formulas.worksheets, strict=True):
                sheet.reset_dimensions()
                written.reset_dimensions()
                pairs = zip(
                    sheet.iter_rows(values_only=True), written.iter_rows(values_only=True), strict=False
                )
                merged = ([f if v is None else v for v, f in zip(*pair, strict=False)] for pair in pairs)
                rows += rows_of(f"sheet {sheet.title}", enumerate(merged, 1))
            return rows
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"not an Excel workbook, or a damaged one ({type(error).__name__})") from None


def write_csv(path: PathLike, rows: Iterable[Sequence[Any]]) -> None:
    """With a byte-order mark, by which Excel knows UTF-8."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([guarded(cell) for cell in row] for row in rows)
    write_text(path, "\ufeff" + text.getvalue())


def write_workbook(path: PathLike, sheets: dict[str, list[list[Any]]]) -> None:
    from openpyxl import Workbook
    from openpyxl.utils.exceptions import IllegalCharacterError

    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        try:
            for row in rows:
                sheet.append(row)
        except IllegalCharacterError:
            raise InputError(f"{path}: Excel cannot hold the control character in {row!r:.60}") from None
        for cell in (cell for cells in sheet.iter_rows() for cell in cells if isinstance(cell.value, str)):
            cell.data_type = "s"  # never a formula or an error code
    with replacing(path) as scratch:
        book.save(scratch)
