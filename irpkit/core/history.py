"""What a run passed through, kept so that it can be replayed."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

Kind = Literal["cost", "count", "event"]

MOST_PLANS, MOST_STOPS = 48, 50_000  # kept of one run: plans, and customers in all of them together
MOST_EVENTS = 2000


@dataclass(frozen=True)
class History:
    """Some of a run's best plans, from its first to its last, and its method's own quantities.

    Both come with their time in seconds. An event's value is how often it has happened.
    """

    plans: list[tuple[float, Any]] = field(default_factory=list)
    notes: dict[tuple[str, Kind], list[tuple[float, float]]] = field(default_factory=dict)


@dataclass
class Usage:
    """A search's operators, and their table of weights and counts at some of the run's times."""

    names: list[str] = field(default_factory=list)
    tables: list[tuple[float, Any]] = field(default_factory=list)
    insertions: int = 0  # how many of the operators, at their end, are insertion operators

    @property
    def kinds(self) -> list[str]:
        return (len(self.names) - self.insertions) * ["removal"] + self.insertions * ["insertion"]

    def note(self, time: float, table: Any) -> None:
        if len(self.tables) > 1 and self.tables[-1][0] < 1.02 * self.tables[-2][0]:
            self.tables.pop()
        self.tables.append((time, table.copy()))

    def columns(self, index: int = -1) -> dict[str, list[Any]]:
        """One of the tables, by default the last, as `Result.operators` shows it."""
        table = self.tables[index][1]
        figures = {"calls": table["calls"], "seconds": table["nanoseconds"] / 1e9}
        figures |= {name: table[name] for name in ("accepted", "improved", "best")}
        totals = {kind: table["weight"][np.array(self.kinds) == kind].sum() for kind in set(self.kinds)}
        figures["weight"] = table["weight"] / [totals[kind] for kind in self.kinds]
        return {name: values.tolist() for name, values in figures.items()}


class Recorder:
    """Thins out what it is given, so that long runs and large instances take little memory."""

    def __init__(self, customers: int) -> None:
        self.room = max(2, min(MOST_PLANS, MOST_STOPS // customers))
        self.plans: list[tuple[float, Callable[[], Any]]] = []
        self.notes: dict[tuple[str, Kind], list[tuple[float, float]]] = {}
        self.offers, self.stride = 0, 1

    def offer(self, time: float, plan: Callable[[], Any]) -> None:
        if self.offers % self.stride == 0:
            self.plans.append((time, plan))
        self.offers += 1
        if len(self.plans) >= self.room:
            self.plans, self.stride = self.plans[::2], 2 * self.stride

    def note(self, time: float, name: str, kind: Kind, value: float) -> None:
        points = self.notes.setdefault((name, kind), [])
        if kind != "event":
            if not points or time > 1.005 * points[-1][0]:
                points.append((time, float(value)))
        elif len(points) < MOST_EVENTS:
            points.append((time, len(points) + 1))

    def history(self, time: float, last: Any) -> History:
        """`last` is the run's result, whose cost was first reached at `time`."""
        earlier = [(at, plan()) for at, plan in self.plans if at < time]
        return History([*earlier, (time, last)], self.notes)
