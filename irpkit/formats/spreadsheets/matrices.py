"""A distance matrix in a sheet."""

from irpkit.core.errors import InputError, unknown
from irpkit.formats.spreadsheets.numbers import Numbers
from irpkit.formats.spreadsheets.rows import Row, filled, text_of


def parse_matrix(rows: list[Row], names: list[str | None], numbers: Numbers) -> list[list[float]]:
    """From a row to a column. Labelled by names in any order, or unlabelled in the places' order."""
    size = len(names)
    rows = rows[next((i for i, row in enumerate(rows) if len(filled(row)) > 1), 0) :]
    labelled = len(rows) == size + 1
    if len(rows) != size + labelled:
        raise InputError(f"{rows[0].place()}: the matrix has {len(rows)} rows, but there are {size} places")
    down = across = list(range(size))
    if labelled:
        across = _positions([(rows[0], index) for index in range(1, size + 1)], names)
        rows = rows[1:]
        down = _positions([(row, 0) for row in rows], names)
    matrix = [size * [0.0] for _ in range(size)]
    for a, row in zip(down, rows, strict=True):
        if filled(row)[-1][0] >= size + labelled:
            raise InputError(f"{row.place()}: expected {size} distances, and there are more")
        for index, b in enumerate(across, labelled):
            cell = row.cells[index] if index < len(row.cells) else None
            try:
                matrix[a][b] = value = 0.0 if a == b and cell in (None, "-") else numbers.read(cell)
                if (
                    isinstance(value, bool)
                    or not isinstance(value, int | float)
                    or not 0 <= value <= (a != b) * 1e12
                ):
                    raise InputError(
                        f"expected {'0' if a == b else 'a distance of at least 0'}, got {cell!r:.30}"
                    )
            except InputError as error:
                raise InputError(f"{row.place(index)}: {error}") from None
    return matrix


def _positions(labels: list[tuple[Row, int]], names: list[str | None]) -> list[int]:
    free, positions = {name: index for index, name in enumerate(names) if name}, []
    for row, column in labels:
        label = text_of(row.cells[column]) if column < len(row.cells) else ""
        if label not in free:
            raise InputError(
                f"{row.place(column)}: in the matrix, a repeated or {unknown('place', label, free)}"
            )
        positions.append(free.pop(label))
    return positions
