"""The parameters that the searches of mdvrp, minmax, tmzt and rich share."""

from dataclasses import dataclass
from typing import Any, Literal

from irpkit.core.errors import InputError
from irpkit.core.records import Record, setting
from irpkit.heuristics.insertion_plugins import Insertions
from irpkit.heuristics.plugins import Removals, Rule


def threads_setting() -> Any:
    return setting(1, "Has no effect on this problem, whose search uses one thread", low=1, high=256)


@dataclass(frozen=True, kw_only=True)
class RoutingParameters(Record):
    removed: float = setting(10.0, "Mean number of customers removed in an iteration", low=1, high=100)
    longest_string: int = setting(15, "Most customers in a string removed from one route", low=1, high=100)
    blink: float = setting(
        0.01,
        "Chance that an insertion skips a position; raised for instances under 100 customers",
        low=0,
        high=0.5,
    )
    start_temperature: float = setting(
        1.0, "Annealing temperature at the start, in mean arc lengths", above=0, high=100
    )
    end_temperature: float = setting(
        0.04, "Annealing temperature at the end, in mean arc lengths", above=0, high=100
    )
    locality: float = setting(
        0.0,
        "Which mean arc length scales the temperatures: 0 is all arcs, 1 only those between customers",
        low=0,
        high=1,
    )
    neighbours: int = setting(
        10, "Nearest customers beside which a removed customer is always tried", low=1, high=100
    )
    rewire: float = setting(
        0.2,
        "Share of iterations that first swap two routes' tails or, given several depots, move a route",
        low=0,
        high=1,
    )
    removals: Removals | None = setting(
        None,
        "Removal operators, with weights if wanted: strings, rewire, random, worst, related, route or your "
        "own; by default strings and rewire",
        form="strings=2, worst=1",
    )
    insertions: Insertions | None = setting(
        None,
        "Insertion operators, with weights if wanted: ordered, greedy, regret-2, regret-3, regret-4 or "
        "your own; by default ordered",
        form="regret-2=2, greedy=1",
    )
    weights: Literal["fixed", "adaptive"] = setting(
        "fixed", "Whether the operators' weights stay as given, or follow their success"
    )
    reaction: float = setting(
        0.1, "Share of the way that an adaptive weight moves towards its recent score", above=0, high=1
    )
    acceptance: Rule = setting(
        "annealing",
        "Which plans are accepted: annealing, record-to-record, threshold, better-only, or your rule",
        form="record-to-record",
    )

    @property
    def chosen_removals(self) -> Removals:
        return self.removals or Removals.from_dict({"rewire": self.rewire, "strings": 1 - self.rewire})

    def validate(self) -> None:
        if self.removals and self.rewire != type(self).rewire:
            raise InputError("rewire: with `removals`, give 'rewire' a weight there instead")
        if not self.insertions:
            return
        for name in self.insertions.weights:
            if name in self.chosen_removals.weights:
                hint = "give one of them another name=, since they share a table"
                raise InputError(f"insertions: {name} is the name of a removal operator too; {hint}")
