"""Text and tables in LaTeX. The tables need no package but booktabs."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, takewhile

WRAPPED = r"p{0.3\linewidth}"  # the column type for long text
LINE = 345.0  # the width of the class article's text, in points
WIDEST = 500.0  # that of a journal's page with narrow margins
MOST_ROWS = 40  # on one page
HEAD_ROWS = 4  # the height of the headings and rules
# The sizes to try in turn: the command, the width of a character, and the space on each side of a cell.
SIZES = [("", 5.0, 6), (r"\small", 4.6, 4), (r"\footnotesize", 4.25, 3), (r"\scriptsize", 3.9, 2)]

_ESCAPES = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after \\ or \midrule, a bare [ or * would be read as an option
    "*": "{*}",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "\N{MINUS SIGN}": "$-$",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi"
_ESCAPES |= {chr(0x3B1 + index): f"$\\{name}$" for index, name in enumerate(_GREEK.split())}
_ESCAPES |= {"Δ": r"$\Delta$", "Ω": r"$\Omega$", "ρ": r"$\rho$", "ω": r"$\omega$"}


@dataclass(frozen=True)
class Latex:
    r"""Mathematics or a citation for a table's caption. Join it to ordinary text with `+`.

    source: what the LaTeX file gets, without any change.
    text: what Markdown and the notebook show in its place; by default the source.

    >>> from irpkit.experiments import Latex
    >>> caption = "5% of the runs in " + Latex(r"\cite{sisr}", "the paper")
    >>> print(caption.source, "/", caption.text)
    5\% of the runs in \cite{sisr} / 5% of the runs in the paper
    """

    source: str
    text: str | None = None

    def __str__(self) -> str:
        return self.source if self.text is None else self.text

    def __add__(self, other: "str | Latex") -> "Latex":
        return Latex(self.source + source_of(other), f"{self}{other}")

    def __radd__(self, other: str) -> "Latex":
        return Latex(source_of(other) + self.source, f"{other}{self}")


def escaped(text: str) -> str:
    text = "".join(_ESCAPES.get(character, character) for character in text)
    return re.sub("-(?=-)", "-{}", text)  # two would become a dash


def source_of(caption: str | Latex) -> str:
    if isinstance(caption, Latex):
        return caption.source
    return escaped(re.sub(r"\s+", " ", str(caption)).replace("`", ""))


def label_of(label: str) -> str:
    """A space or a brace becomes a hyphen. Other characters that LaTeX may refuse are spelt by their code
    points, so that names in any script stay distinct."""
    label = re.sub(r"[ {}]", "-", label)
    return re.sub(r"[^\w:.-]", lambda found: f"+{ord(found[0]):x}+", label, flags=re.A)


@dataclass(frozen=True)
class Column:
    """A column as it is printed, with no text escaped yet."""

    headings: tuple[str, ...]  # from the top down; all columns of a table have equally many
    cells: list[str]
    is_numeric: bool
    bold: set[int]  # rows

    @property
    def width(self) -> int:
        return max(map(len, [self.headings[-1], *self.cells]))

    @property
    def kind(self) -> str:
        if self.is_numeric:
            return "r"
        return "l" if self.width <= 40 else WRAPPED


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(column: Column, row: int) -> str:
    text = column.cells[row]
    if column.is_numeric and text.startswith("-"):
        text = "\N{MINUS SIGN}" + text[1:]
    return rf"\textbf{{{escaped(text)}}}" if row in column.bold else escaped(text)


def _head(columns: list[Column]) -> list[str]:
    """Neighbours with the same heading share it, over a rule that shows how far it reaches."""
    lines = []
    for depth in range(1, len(columns[0].headings)):
        cells = []
        rules = []
        first = 1
        for headings, group in groupby(column.headings[:depth] for column in columns):
            count = len(list(group))
            if headings[-1]:
                cells.append(rf"\multicolumn{{{count}}}{{c}}{{{escaped(headings[-1])}}}")
                rules.append(rf"\cmidrule(lr){{{first}-{first + count - 1}}}")
            else:
                cells += [""] * count
            first += count
        lines += [_row(cells), "".join(rules)] if rules else []
    return [*lines, _row([escaped(column.headings[-1]) for column in columns])]


def _size(columns: list[Column], line: float = LINE) -> tuple[str, float, int] | None:
    """The largest type in which the columns are likely to fit the line."""
    letters = sum(min(column.width, 21) if column.kind == WRAPPED else column.width for column in columns)
    fitting = (size for size in SIZES if letters * size[1] + 2 * size[2] * len(columns) <= line)
    return next(fitting, None)


def _parts(columns: list[Column]) -> list[list[Column]]:
    """A table that is too wide is cut between its groups. Each part repeats the columns before those."""
    labels = list(takewhile(lambda column: not any(column.headings[:-1]), columns))
    parts = [labels]
    for _, members in groupby(columns[len(labels) :], lambda column: column.headings[0]):
        group = list(members)
        if len(parts[-1]) > len(labels) and not _size(parts[-1] + group, WIDEST):
            parts.append(labels)
        parts[-1] = parts[-1] + group
    return parts


def _tabulars(columns: list[Column], summary: bool) -> Iterator[tuple[list[str], int]]:
    """The lines of each, and its height in rows. None is higher than a page."""
    rows = [_row([_cell(column, row) for column in columns]) for row in range(len(columns[0].cells))]
    if summary and len(rows) > 1:
        rows[-2:] = ["\n".join([rows[-2], r"\midrule", rows[-1]])]
    opening = rf"\begin{{tabular}}{{{''.join(column.kind for column in columns)}}}"
    for start in range(0, max(1, len(rows)), MOST_ROWS):
        own = rows[start : start + MOST_ROWS]
        lines = [opening, r"\toprule", *_head(columns), r"\midrule", *own, r"\bottomrule", r"\end{tabular}"]
        if not _size(columns):  # if it is wider than the text, it reaches into both margins alike
            lines = [r"\makebox[\linewidth]{%", *lines[:-1], lines[-1] + "}"]
        yield lines, len(own) + HEAD_ROWS


def table_source(columns: list[Column], caption: str | Latex, label: str, summary: bool) -> str:
    """A long table is continued on further pages. With `summary`, a rule sets the last row apart."""
    parts = _parts(columns)
    command, _, space = max((_size(part) or SIZES[-1] for part in parts), key=SIZES.index)
    pages: list[list[str]] = []
    room = 0
    for lines, height in (each for part in parts for each in _tabulars(part, summary)):
        if height <= room:
            pages[-1] += [r"\par\bigskip", *lines]
        else:
            pages.append(lines)
            room = MOST_ROWS + HEAD_ROWS
        room -= height
    title = source_of(caption).strip()
    source = []
    for page in pages:
        source += [r"\begin{table}", r"\centering"]
        if title and page is pages[0]:
            source.append(rf"\caption{{{title}}}")
            source += [rf"\label{{{label_of(label)}}}"] if label else []
        elif title:
            source += [r"\addtocounter{table}{-1}", r"\caption[]{Continued.}"]
        source += [r"\smallskip"] if title else []
        source += [command, rf"\setlength{{\tabcolsep}}{{{space}pt}}"] if command else []
        source += [*page, r"\end{table}"]
    return "\n".join(source) + "\n"
