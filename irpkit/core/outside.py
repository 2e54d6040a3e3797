"""A problem from outside the package, and its instances and plans in the form that irpkit's tools take.

The user's own objects are wrapped as they come in, and unwrapped wherever they go back to the user.
"""

import copy
import dataclasses
import hashlib
import json
import numbers
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from irpkit.core.errors import InputError, unknown
from irpkit.core.files import located
from irpkit.core.identity import Identity
from irpkit.core.model import Instance, Place, Solution
from irpkit.core.plain import fields_of, first_difference, from_plain, json_copy, to_plain
from irpkit.core.problem import Definition
from irpkit.core.result import Result


@dataclass(frozen=True, kw_only=True)
class Spot(Place):
    """One of the user's places, as the map shows it."""

    data: dict[str, Any] | None = None  # its other fields, for the tooltip


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class OutsideInstance(Instance):
    definition: Any
    own: Any  # the user's object

    @classmethod
    def of(cls, definition: Definition, own: Any) -> Self:
        with located(type(own).__name__):
            return cls(name=own.name, definition=definition, own=own)

    @property
    def problem(self) -> str:  # type: ignore[override]
        return self.definition.name

    @property
    def shortcuts(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(fields_of(self.own))

    @classmethod
    def field_names(cls) -> list[str]:
        return []  # the user's fields are its `shortcuts`

    @property
    def periods(self) -> int:
        periods = getattr(self.own, "periods", 0)
        return int(periods) if isinstance(periods, numbers.Integral) else 0

    def validate(self) -> None:
        """The user's class checks itself."""

    def replace(self, **changes: Any) -> Self:
        for name in changes:
            if name not in self.shortcuts:
                raise unknown(f"field of {self.definition.kind.__name__}", name, self.shortcuts)
        name = self.name.removesuffix(" (changed)") + " (changed)"
        return self.of(self.definition, dataclasses.replace(self.own, **{"name": name} | changes))

    def to_dict(self) -> dict[str, Any]:
        """Raises InputError unless the same object can be made from it again."""
        content = to_plain(self.own)
        again = from_plain(self.definition.kind, content)
        if (place := first_difference(self.own, again)) is not None:
            advice = "annotate it with its type, such as np.ndarray or tuple[Station, ...]"
            raise InputError(f"{place.removeprefix('.')} would not be read back as it is; {advice}")
        return content

    @cached_property
    def _identity(self) -> Identity:
        anonymous = copy.copy(self.own)
        object.__setattr__(anonymous, "name", "")
        with located(self.name):
            return Identity(anonymous)

    @cached_property
    def data_digest(self) -> str:
        return hashlib.sha256(f"{self.problem} {self._identity.digest}".encode()).hexdigest()

    @property
    def kinds(self) -> tuple[type, ...]:
        """The classes of the object and of its parts. A checker or a method may call their code."""
        return tuple(self._identity.kinds)

    @cached_property
    def lent(self) -> "Loan":
        return Loan(self.own)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, OutsideInstance) or self.definition is not other.definition:
            return False
        return self.own is other.own or (self.name, self.digest) == (other.name, other.digest)

    def __hash__(self) -> int:
        return hash(self.name)

    def groups(self) -> dict[str, Sequence[Place]]:
        return self._groups

    @cached_property
    def _groups(self) -> dict[str, Sequence[Place]]:
        if self.definition.stops is None:
            raise InputError(f"{self.problem} has no map or table of stops; give register_problem stops=")
        places = getattr(self.own, "places", None)
        if not isinstance(places, list | tuple) or len(places) < 2:
            wanted = "a field or property that lists the depot and then the customers, each with x and y"
            raise InputError(f"for its stops, {self.definition.kind.__name__} needs `places`, {wanted}")
        values = [_values_of(place) for place in places]
        depots = len(next(iter(self.own.groups().values()))) if isinstance(self.own, Instance) else 1
        while depots < len(values) - 1 and values[depots].get("kind") == "depot":
            depots += 1
        with located(self.name):
            return {"depot": _spots(values, 0, depots), "customer": _spots(values, depots, len(values))}

    def __repr__(self) -> str:
        return f"<{self.problem} instance {self.name!r}>"


class Loan:
    """The copy of a user's object that the checker gets."""

    def __init__(self, own: Any) -> None:
        self.copy = copy.deepcopy(own)
        self._digest = Identity(self.copy, with_hidden=False).digest
        self._calls = 0
        self._is_spoilt = False

    def was_changed(self) -> bool:
        """To be asked after each check. After the first few it seldom looks, since that takes as long."""
        self._calls += 1
        if self._calls <= 16 or self._calls % 64 == 0:
            self._is_spoilt |= Identity(self.copy, with_hidden=False).digest != self._digest
        return self._is_spoilt


def _values_of(place: Any) -> dict[str, Any]:
    if dataclasses.is_dataclass(place):
        return fields_of(place)
    if hasattr(place, "_asdict"):
        return place._asdict()
    if isinstance(place, Mapping):
        return dict(place)
    return dict(zip("xy", place, strict=False)) if isinstance(place, Sequence) else {}


def _spots(values: list[dict[str, Any]], start: int, end: int) -> list[Spot]:
    """Each spot of a group has the same further fields."""
    further = dict.fromkeys(str(name) for each in values[start:end] for name in each)
    further = {name: None for name in further if name not in ("name", "x", "y", "kind")}
    spots = []
    for index in range(start, end):
        own = values[index]
        with located(f"places[{index}]"):
            if own.get("x") is None or own.get("y") is None:
                raise InputError("it needs both x and y")
            data = {name: shown(own.get(name)) for name in further}
            name = None if own.get("name") is None else str(own["name"])
            spots.append(Spot(name=name, x=own["x"], y=own["y"], data=data))
    return spots


def shown(value: Any) -> Any:
    """A user's value for a table's cell or a tooltip: a number, a text, or None."""
    value = to_plain(value, repr)
    if isinstance(value, bool | list | dict):
        return json.dumps(value, ensure_ascii=False)
    return value


@dataclass(frozen=True, kw_only=True)
class OutsidePlan(Solution):
    problem: str  # type: ignore[misc]
    routes: Any  # the user's plan, as JSON would give it back

    @classmethod
    def of(cls, problem: str, plan: Any) -> Self:
        with located("the plan"):
            return cls(problem=problem, routes=json_copy(plan))

    def to_dict(self) -> dict[str, Any]:
        return {"routes": json_copy(self.routes)}


def unwrapped(item: Any) -> Any:
    """An instance, a plan or a result as the user knows it."""
    if isinstance(item, OutsideInstance):
        return item.own
    if isinstance(item, OutsidePlan):
        return json_copy(item.routes)
    if isinstance(item, Result) and isinstance(item.solution, OutsidePlan):
        return dataclasses.replace(item, solution=unwrapped(item.solution))
    return item


def nameless(instance: Instance) -> Instance:
    """The instance for a method. A user's is copied, so that no method can change what the checker sees."""
    if not isinstance(instance, OutsideInstance):
        return instance.replace(name="")
    own = copy.deepcopy(instance.own)
    object.__setattr__(own, "name", "")
    return OutsideInstance.of(instance.definition, own)


def customers_in(instance: Instance) -> int | None:
    """None for a problem without places."""
    if isinstance(instance, OutsideInstance) and instance.definition.stops is None:
        return None
    return len(instance.groups()["customer"])
