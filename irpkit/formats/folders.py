"""An instance from the tables among the files of a folder."""

import copy
import re
from contextlib import suppress
from pathlib import Path

from irpkit.core.errors import InputError
from irpkit.core.files import located, read_text
from irpkit.core.model import Instance
from irpkit.formats.reading import Request
from irpkit.formats.spreadsheets.cells import is_figure
from irpkit.formats.spreadsheets.instances import parse_tables
from irpkit.formats.spreadsheets.rows import Row, csv_rows, rows_of, workbook_rows


def parse_folder(folder: Path, name: str, asked: Request) -> Instance:
    """A table that is neither CSV nor a matrix may be a saved plan, so it is left out if need be."""
    paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$"))]
    texts = {path: read_text(path, asked.encoding) for path in paths if path.suffix.lower() == ".csv"}
    with located(folder):
        parts = {path.name: csv_rows(text, path.name) for path, text in texts.items()}
        mark = "." if {delimiter for _, delimiter in parts.values()} == {","} else None
        tables, stems = {file: rows for file, (rows, _) in parts.items()}, {path.stem for path in texts}
        for path in (path for path in paths if path not in texts):
            try:
                if path.stem in stems:
                    raise InputError("a CSV file has the same name")
                tables[path.name] = _rows(path, asked.encoding)
            except InputError as error:
                asked.reading.warn(f"passed over {path.name}: {str(error).removeprefix(f'{path}: ')}")
        before = copy.deepcopy(asked.reading)
        try:
            asked.reading.note(f"Files: {', '.join(tables)}")
            return parse_tables([row for rows in tables.values() for row in rows], name, mark, asked)
        except InputError as error:
            if spare := [file for file in tables if not re.search(r"\.csv$|matri|distan", file, re.I)]:
                asked.reading, cause = before, str(error).partition("\n")[0]
                asked.reading.warn(f"passed over {', '.join(spare)}, because of this: {cause}")
                kept = [row for file, rows in tables.items() if file not in spare for row in rows]
                with suppress(InputError):
                    return parse_tables(kept, name, mark, asked)
            raise


def _rows(path: Path, encoding: str | None) -> list[Row]:
    if path.suffix.lower() in (".xlsx", ".xlsm"):
        return [row._replace(sheet=f"{row.sheet} ({path.name})") for row in workbook_rows(path)]
    if path.suffix.lower() not in (".tsv", ".txt"):
        raise InputError("only .csv, .xlsx, .tsv and .txt files are read")
    text = read_text(path, encoding)
    spaced = rows_of(path.name, enumerate(map(str.split, text.split("\n")), 1))
    for rows in (csv_rows(text, path.name)[0], spaced):
        if 2 * sum(any(map(is_figure, row.cells[1:])) for row in rows) >= len(rows):
            return rows
    raise InputError("it is no table")
