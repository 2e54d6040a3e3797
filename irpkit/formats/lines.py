"""Text files whose lines are rows of numbers."""

import math
from typing import Any, NamedTuple

from irpkit.core.errors import InputError


class Line(NamedTuple):
    number: int
    words: list[str]

    @property
    def place(self) -> str:
        return f"line {self.number}"

    @property
    def numeric(self) -> bool:
        return self.words[0].lstrip("+-").replace(".", "", 1).isdigit()

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def numbers(self, *names: str, more: bool = False) -> list[float]:
        """The line's first words as the named numbers. `more` allows further words."""
        if len(self.words) < len(names) or (len(self.words) > len(names) and not more):
            raise self.error(f"expected {len(names)} values ({', '.join(names)}), found {len(self.words)}")
        return [self._number(name, word) for name, word in zip(names, self.words, strict=False)]

    def whole_numbers(self, name: str, start: int = 0) -> list[int]:
        values = [self._number(name, word) for word in self.words[start:]]
        for value in values:
            if not value.is_integer() or value < 0:
                raise self.error(f"expected a whole number of at least 0 as {name}, got {value:g}")
        return [int(value) for value in values]

    def _number(self, name: str, word: str) -> float:
        try:
            value = float(word.replace("\N{MINUS SIGN}", "-"))
        except ValueError:
            value = math.nan
        if not math.isfinite(value) or "_" in word:
            hint = "; write decimals with a point" if "," in word else ""
            raise self.error(f"expected a number as {name}, got {word[:20]!r}{hint}")
        return value


def split_lines(text: str) -> list[Line]:
    """The lines that are neither blank nor comments."""
    lines = (Line(number, line.split()) for number, line in enumerate(text.split("\n"), 1))
    return [line for line in lines if line.words and not line.words[0].startswith("#")]


def text_of(cell: Any) -> str:
    return "" if cell is None else str(without_point(cell))


def without_point(value: Any) -> Any:
    """3.0 as 3, also within lists, for writing."""
    if isinstance(value, list):
        return [without_point(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value
