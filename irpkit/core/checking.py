"""Checks on a plan that several problems need."""

from collections import Counter
from collections.abc import Iterable

from irpkit.core.model import Instance

NO_SUCH = "but there are only"


def missing_places(instance: Instance, kind: str, numbers: Iterable[int], route: int) -> list[str]:
    """A violation for each number that is no place of that kind."""
    count = len(instance.groups().get(kind, ()))
    return [
        f"route {route} names {kind} {number}, {NO_SUCH} {kind}s 1 to {count}"
        for number in numbers
        if not 1 <= number <= count
    ]


def not_served_once(instance: Instance, visited: Iterable[int]) -> list[str]:
    """A violation for each customer that is left out or visited again."""
    visits = Counter(visited)
    return [
        f"{instance.label('customer', number)} is "
        + (f"visited {visits[number]} times" if visits[number] else "not visited")
        for number in range(1, len(instance.groups()["customer"]) + 1)
        if visits[number] != 1
    ]
