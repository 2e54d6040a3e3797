"""Markdown tables. This needs no pandas, so that `describe` does not have to import it."""

from collections.abc import Container, Sequence


def markdown_table(rows: Sequence[Sequence[str]], right: Container[int] = ()) -> str:
    """The first row is the heading, and the cells are Markdown. The columns in `right` are set right."""
    rule = ["---:" if column in right else "---" for column in range(len(rows[0]))]
    return "".join(f"| {' | '.join(row)} |\n" for row in (rows[0], rule, *rows[1:]))
