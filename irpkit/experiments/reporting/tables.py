"""Tables as CSV, Markdown and LaTeX, in which no cell's text is taken for markup or a formula."""

import math
import numbers
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from irpkit.core.errors import InputError, unknown
from irpkit.core.files import PathLike, write_text
from irpkit.experiments.analysis.labels import holds_settings, label_texts
from irpkit.experiments.reporting.latex import Column, Latex, table_source
from irpkit.experiments.reporting.markdown import markdown_table
from irpkit.formats.spreadsheets.rows import guarded, with_newlines

Digits = int | Mapping[Any, int]
Best = str | Mapping[Any, str] | None


def save_table(
    table: pd.DataFrame,
    path: PathLike,
    caption: str | Latex = "",
    digits: Digits = 2,
    *,
    label: str | None = None,
    best: Best = None,
) -> None:
    """Write a table three times: as CSV, as Markdown, and as LaTeX for the package booktabs.

    Markup in the cells is escaped. In CSV, text that a spreadsheet would take for a formula gets an
    apostrophe. In LaTeX, upper headings span their columns, a wide table gets smaller type or is cut
    between those, and one of over 40 rows is continued on further pages.

    table, path: the table, and the files' path without its ending.
    caption: for Markdown and LaTeX. It is text, except for parts that you mark with `Latex`.
    digits: decimals in Markdown and LaTeX; CSV keeps all. A small p-value in a column `p` or `p (Holm)`
        gets as many as it needs, and so do settings: the index, and columns named after parameters.
        A mapping such as {"mean": 1, ("ours", "gap"): 3} sets them for the columns with these headings.
    label: for LaTeX's `\\ref`, if there is a caption. By default it is `tab:` and the file's name. Spaces
        become hyphens, and signs and letters outside ASCII become their code points, as in `+e9+` for é.
    best: "min" or "max", to set the best number of each row in bold, as in a table of methods' costs.
        Under two levels of headings, only like columns compete, such as each method's `mean`. A mapping
        such as {"mean": "min"} chooses among them, and {} takes the bold out of a `results_table`.

    >>> import pandas as pd, pathlib
    >>> irpkit.experiments.save_table(pd.DataFrame({"ours": [7.5], "theirs": [8.25]}), "costs", best="min")
    >>> pathlib.Path("costs.md").read_text().splitlines()[-1]
    '| **7.50** | 8.25 |'
    """
    stem = str(Path(path).with_suffix("") if Path(path).suffix in (".csv", ".md", ".tex") else path)
    label = f"tab:{Path(stem).name}" if label is None else label
    columns = printed(table, digits, best)
    write_text(f"{stem}.csv", to_csv(table))
    write_text(f"{stem}.md", _markdown(columns, str(caption)))
    write_text(f"{stem}.tex", table_source(columns, caption, label, bool(table.attrs.get("summary"))))


def beside(**tables: pd.DataFrame) -> pd.DataFrame:
    """Set tables side by side, such as your figures and a paper's.

    **tables: the tables, with rows labelled alike. Each keyword becomes a heading over its table's columns.

    Returns a table with the rows of the first, and two levels of headings.

    >>> import pandas as pd
    >>> ours, theirs = pd.DataFrame({"cost": {"p01": 577}}), pd.DataFrame({"cost": {"p01": 580}})
    >>> irpkit.experiments.beside(ours=ours, paper=theirs).to_dict("index")
    {'p01': {('ours', 'cost'): 577, ('paper', 'cost'): 580}}
    """
    rows = next(iter(tables.values())).index
    parts = {name.replace("_", " "): table.reindex(rows) for name, table in tables.items()}
    return pd.concat(parts, axis=1).rename(columns=lambda name: str(name).replace("_", " "))


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """The table with one row of headings, and a meaningful index as its first columns."""
    table = pd.DataFrame(table).copy()
    for index, (_, column) in enumerate(table.items()):
        if column.dtype == float and (column.dropna() % 1 == 0).all() and column.abs().max() < 1e15:
            table.isetitem(index, column.astype("Int64"))
    table.columns = [
        ", ".join(str(part) for part in name if part != "") if isinstance(name, tuple) else str(name)
        for name in table.columns
    ]
    if table.index.names == [None] and pd.api.types.is_integer_dtype(table.index):
        return table.reset_index(drop=True)
    names = [name or "" for name in table.index.names]
    return table.reset_index(names=names, allow_duplicates=True)


def cell(value: Any, digits: int = 2) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, tuple):
        return str(list(value))
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return f"{value:z.{digits}f}" if math.isfinite(value) else str(value)
    return " ".join(str(value).split())


def to_csv(table: pd.DataFrame) -> str:
    safe = flat(table).astype(object).map(guarded).rename(columns=guarded)
    return with_newlines(safe.to_csv(index=False, lineterminator="\r\n"))


def as_texts(table: pd.DataFrame, digits: Digits) -> pd.DataFrame:
    """The cells of `flat(table)` as they are shown. No setting is rounded, and no p-value to 0."""
    usual = 2 if isinstance(digits, Mapping) else digits
    stated = _stated_digits(table, digits, usual)
    values = pd.DataFrame(table).shape[1]
    table = flat(table)
    labels = table.shape[1] - values
    texts = table.astype(object).map(cell, digits=usual)
    for index, (name, column) in enumerate(table.items()):
        if index - labels in stated and _is_number(column):
            texts.isetitem(index, [cell(x, stated[index - labels]) for x in _floats(column)])
        elif re.fullmatch(r"p( \(.*\)|.value)?", str(name)) and column.dtype == float:
            shown = [f"{p:.2g}" if 0 < p < 10**-usual else cell(p, usual) for p in column]
            texts.isetitem(index, shown)
        elif index < labels or holds_settings(table, index, usual):
            texts.isetitem(index, _unrounded(column.tolist(), texts.iloc[:, index].tolist()))
    return texts


def _is_number(column: pd.Series) -> bool:
    return pd.api.types.is_numeric_dtype(column.dtype) and not pd.api.types.is_bool_dtype(column.dtype)


def _floats(column: pd.Series) -> list[float]:
    return column.astype("Float64").astype(float).tolist()


def _headings(table: pd.DataFrame) -> list[tuple[Any, ...]]:
    return [name if isinstance(name, tuple) else (name,) for name in pd.DataFrame(table).columns]


def _by_column(table: pd.DataFrame, given: Mapping[Any, Any], argument: str = "") -> dict[int, Any]:
    """The entries by the columns' positions. A key is one heading, or a column's whole tuple of them.

    A key that fits no column is an error in a named argument, and is otherwise passed over.
    """
    headings = _headings(table)
    found: dict[int, Any] = {}
    for key in sorted(given, key=lambda key: isinstance(key, tuple)):
        positions = [index for index, own in enumerate(headings) if key == own or key in own]
        if argument and not positions:
            known = dict.fromkeys(str(heading) for own in headings for heading in own if heading != "")
            raise InputError(f"{argument}: {unknown('heading', key, known)}")
        found |= dict.fromkeys(positions, given[key])
    return found


def _stated_digits(table: pd.DataFrame, digits: Digits, usual: int) -> dict[int, int]:
    counts = digits.values() if isinstance(digits, Mapping) else [digits]
    for count in counts:
        if not isinstance(count, numbers.Integral) or count < 0:
            raise InputError(f"digits: expected a whole number of at least 0, got {count!r:.60}")
    own = _by_column(table, table.attrs.get("digits", {}))
    stated = {index: usual if count is None else count for index, count in own.items()}
    return stated | (_by_column(table, digits, "digits") if isinstance(digits, Mapping) else {})


def _unrounded(labels: list[Any], texts: list[str]) -> list[str]:
    """The texts if they state all labels, and else the same with each number in full."""
    rows = [row for row, label in enumerate(labels) if isinstance(label, float) and math.isfinite(label)]
    full = label_texts([labels[row] for row in rows])
    if all(float(texts[row]) == float(text) for row, text in zip(rows, full, strict=True)):
        return texts
    return list((dict(enumerate(texts)) | dict(zip(rows, full, strict=True))).values())


def _rivals(table: pd.DataFrame, best: Best) -> list[tuple[list[int], str]]:
    """Each set of like columns that has a best, by their positions, with "min" or "max"."""
    headings = _headings(table)
    if best is None:
        wanted = _by_column(table, table.attrs.get("best", {}))
    elif isinstance(best, Mapping):
        wanted = _by_column(table, best, "best")
    else:
        wanted = dict.fromkeys(range(len(headings)), best)
    for way in wanted.values():
        if way not in ("min", "max"):
            raise unknown("best", way, ["min", "max"])
    # Our tables have the methods above the measures. pandas' pivots have them below, and name that level.
    names = pd.DataFrame(table).columns.names
    is_pivot = names[0] is None and names[-1] is not None
    is_pivot |= len({own[-1] for own in headings}) == len(headings) and "summary" not in table.attrs
    alike = defaultdict(list)
    for index, way in wanted.items():
        alike[headings[index][:-1] if is_pivot or len(names) == 1 else headings[index][-1], way].append(
            index
        )
    return [(indices, way) for (_, way), indices in alike.items() if len(indices) > 1]


def printed(table: pd.DataFrame, digits: Digits, best: Best) -> list[Column]:
    """The columns of `flat(table)` as text. Figures that are printed alike are equally good."""
    texts = as_texts(table, digits)
    plain = flat(table)
    headings = [tuple(map(cell, own)) for own in _headings(table)]
    depth = max(map(len, headings), default=1)
    labels = plain.shape[1] - len(headings)
    columns = []
    for index, own in enumerate([(cell(name),) for name in plain.columns[:labels]] + headings):
        own = tuple(filter(None, own))
        is_numeric = pd.api.types.is_numeric_dtype(plain.dtypes.iloc[index])
        columns.append(
            Column(("",) * (depth - len(own)) + own, texts.iloc[:, index].tolist(), is_numeric, set())
        )
    for indices, way in _rivals(table, best):
        rivals = [columns[labels + index] for index in indices if _is_number(plain.iloc[:, labels + index])]
        for row in range(len(plain)):
            figures = [(float(each.cells[row]), each) for each in rivals if each.cells[row]]
            winning = (min if way == "min" else max)((figure for figure, _ in figures), default=None)
            for figure, column in figures:
                if figure == winning:
                    column.bold.add(row)
    return columns


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|$&~#])", r"\\\1", text)


def to_markdown(table: pd.DataFrame, caption: str = "", digits: Digits = 2) -> str:
    return _markdown(printed(table, digits, None), caption)


def _markdown(columns: list[Column], caption: str) -> str:
    texts = []
    for column in columns:
        cells = [markdown_text(text) for text in column.cells]
        marked = [f"**{text}**" if row in column.bold else text for row, text in enumerate(cells)]
        texts.append([markdown_text(", ".join(filter(None, column.headings))), *marked])
    rows = list(zip(*texts, strict=True)) or [()]
    heading = f"{markdown_text(caption.replace('`', ''))}\n\n" if caption else ""
    return heading + markdown_table(rows, [index for index, each in enumerate(columns) if each.is_numeric])
