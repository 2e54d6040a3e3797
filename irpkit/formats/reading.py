"""What a reader has to tell the user: how it understood a file, what it guessed, and what is wrong."""

import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.model import Instance

MOST_FAULTS = 200  # in one message
Columns = Mapping[Any, str | None] | None  # the user's own headings, with their fields


class Reading:
    """Collects notes, warnings and faults while one file is read."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.guesses: list[str] = []
        self.faults: list[str] = []

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, text: str) -> None:
        """A note that is also a warning."""
        self.guesses.append(text)

    def fault(self, place: str, cause: object) -> None:
        self.faults.append(f"{place}: {cause}" if place else str(cause))

    @contextmanager
    def at(self, place: str) -> Iterator[None]:
        """Collect an input error, so that the rest of the file is still looked at."""
        try:
            yield
        except InputError as error:
            self.fault(place, error)

    def raise_faults(self) -> None:
        """Raise all the faults so far, in the order of the rows."""
        if not self.faults:
            return
        first, *others = sorted(dict.fromkeys(self.faults), key=_row_of)
        if len(others) > MOST_FAULTS:
            others[MOST_FAULTS:] = [f"and {len(others) - MOST_FAULTS:,} more"]
        raise InputError("\n- ".join([first + "\nAlso wrong:" * bool(others), *others]))

    def attach(self, instance: Instance, source: str) -> Instance:
        """Issue the warnings, and store all that was said as the instance's `reading`."""
        customers = instance.groups()["customer"]
        if history := getattr(customers[0], "history", ()):
            self.note(f"History: each customer's demand before the first period, of length {len(history)}")
        if losing := sum(bool(getattr(customer, "shortage_cost", None)) for customer in customers):
            self.note(f"Shortage costs: {losing} of {len(customers)} customers may lose sales")
        lines = [f"Read from {source}", *dict.fromkeys(self.notes)]
        for guess in dict.fromkeys(self.guesses):
            warnings.warn(f"{source}: {guess}", stacklevel=3)
            lines.append(f"Please check: {guess}")
        object.__setattr__(instance, "reading", "\n".join(lines))
        return instance


@dataclass
class Request:
    """What the caller of `load` said about a file, and what there is to tell in return."""

    problem: str | None
    metric: str | None
    encoding: str | None
    columns: Columns
    settings: dict[str, Any]
    reading: Reading = field(default_factory=Reading)


def _row_of(fault: str) -> tuple[bool, str, int]:
    found = re.match(r"([^:]*?)(?:line|row) (\d+)", fault)
    return (False, found[1], int(found[2])) if found else (True, "", 0)
