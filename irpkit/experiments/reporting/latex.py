"""Text and tables in LaTeX. The tables need no package but booktabs."""

import re
from dataclasses import dataclass
from itertools import groupby

WRAPPED = r"p{0.3\linewidth}"  # the column type for long text
LINE = 345.0  # the width of the class article's text, in points
MOST_ROWS = 40  # on one page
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
    return "".join(_ESCAPES.get(character, character) for character in text)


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


def _size(columns: list[Column]) -> list[str]:
    """The commands for the largest type in which the table is likely to fit the line."""
    letters = sum(min(column.width, 21) if column.kind == WRAPPED else column.width for column in columns)
    fitting = (size for size in SIZES if letters * size[1] + 2 * size[2] * len(columns) <= LINE)
    command, _, space = next(fitting, SIZES[-1])
    return [command, rf"\setlength{{\tabcolsep}}{{{space}pt}}"] if command else []


def table_source(columns: list[Column], caption: str | Latex, label: str, summary: bool) -> str:
    """A long table is continued on further pages. With `summary`, a rule sets the last row apart."""
    rows = [_row([_cell(column, row) for column in columns]) for row in range(len(columns[0].cells))]
    if summary and len(rows) > 1:
        rows[-2:] = ["\n".join([rows[-2], r"\midrule", rows[-1]])]
    title = source_of(caption).strip()
    lines = []
    for start in range(0, max(1, len(rows)), MOST_ROWS):
        lines += [r"\begin{table}", r"\centering"]
        if title and start:
            lines += [r"\addtocounter{table}{-1}", r"\caption[]{Continued.}"]
        elif title:
            lines.append(rf"\caption{{{title}}}")
            lines += [rf"\label{{{label_of(label)}}}"] if label else []
        lines += _size(columns)
        lines.append(rf"\begin{{tabular}}{{{''.join(column.kind for column in columns)}}}")
        lines += [r"\toprule", *_head(columns), r"\midrule", *rows[start : start + MOST_ROWS]]
        lines += [r"\bottomrule", r"\end{tabular}", r"\end{table}"]
    return "\n".join(lines) + "\n"
