"""Finding the tables among the files of a folder."""

from pathlib import Path

from irpkit.core.errors import InputError
from irpkit.core.files import located, read_text
from irpkit.formats.reading import Reading
from irpkit.formats.spreadsheets.cells import is_figure
from irpkit.formats.spreadsheets.rows import Row, csv_rows, rows_of, workbook_rows

Tables = dict[str, list[Row]]  # by the file's name


def folder_tables(folder: Path, encoding: str | None, reading: Reading) -> tuple[Tables, str | None]:
    """The rows of each file that holds a table, and the decimal mark if the CSV files imply one."""
    paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$"))]
    texts = {path: read_text(path, encoding) for path in paths if path.suffix.lower() == ".csv"}
    with located(folder):
        parts = {path.name: csv_rows(text, path.name) for path, text in texts.items()}
    tables, stems = {name: rows for name, (rows, _) in parts.items()}, {path.stem for path in texts}
    for path in (path for path in paths if path not in texts):
        try:
            if path.stem in stems:
                raise InputError("a CSV file has the same name")
            tables[path.name] = _rows(path, encoding)
        except InputError as error:
            reading.warn(f"passed over {path.name}: {str(error).removeprefix(f'{path}: ')}")
    return tables, "." if {delimiter for _, delimiter in parts.values()} == {","} else None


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
