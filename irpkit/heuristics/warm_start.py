"""What the searches share when they begin from a user's plan."""

from collections.abc import Iterable
from typing import Any

from irpkit.core.run import Run

SKIPPED = 0.75  # share of the cooling that a run with a start leaves out, so as to keep the plan
SCHEDULES = {"start_temperature": "end_temperature", "first_miss_price": "last_miss_price"}


def cooled_down(parameters: Any, run: Run, skipped: float = SKIPPED) -> Any:
    """If the run's start is worth keeping, lower the first temperature, and raise the first penalty.

    Each moves by the factor that the share `skipped` of its default schedule would give.
    """
    usual, changes = type(parameters)(), {}
    for first, last in SCHEDULES.items():
        if run.keeps_start and hasattr(usual, first):
            ends = getattr(parameters, first), getattr(parameters, last)
            factor = (getattr(usual, last) / getattr(usual, first)) ** skipped
            changes[first] = min(max(ends[0] * factor, min(ends)), max(ends))
    return parameters.replace(**changes)


def longest_paths(paths: Iterable[Iterable[int]], vehicles: int, served: set[int]) -> list[list[int]]:
    """The longest paths, one a vehicle at most, without the customers in `served`, to which it adds."""
    kept: list[list[int]] = []
    for path in sorted(map(list, paths), key=len, reverse=True):
        if len(kept) < vehicles and (new := [each for each in dict.fromkeys(path) if each not in served]):
            kept.append(new)
            served.update(new)
    return kept
