"""The values that each parameter may take while it is tuned."""

import dataclasses
import math
import numbers
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any, Literal, NamedTuple, get_args, get_origin, get_type_hints

from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

from irpkit.core.errors import InputError, unknown
from irpkit.core.files import located
from irpkit.core.records import Record, setting, without_none
from irpkit.experiments.running.grid import listed
from irpkit.heuristics.insertion_plugins import Insertions
from irpkit.heuristics.plugins import Removals, Rule
from irpkit.heuristics.selection import ACCEPTANCES, INSERTIONS
from irpkit.problems.registry import problem_named

FACTOR = 4  # a parameter's own range reaches this far to either side of its default
WIDE = 8  # a range whose ends are this many times apart is searched on a logarithmic scale


class Axis(NamedTuple):
    """Optuna draws a number from `distribution`: the value itself, or an index of `choices`."""

    distribution: Any
    choices: list[Any] | None = None

    def value(self, drawn: Any) -> Any:
        if self.choices:
            return self.choices[drawn]
        if isinstance(self.distribution, IntDistribution):
            return drawn
        # Few digits read well, and hide the last bits, in which machines differ.
        low, high = self.distribution.low, self.distribution.high
        span = drawn if self.distribution.log else high - low
        return min(high, max(low, round(drawn, 2 - math.floor(math.log10(span)))))

    def drawn(self, value: Any) -> Any:
        """The inverse of `value`, or None for a value that the axis lacks."""
        if self.choices:
            return self.choices.index(value) if value in self.choices else None
        inside = _is_number(value) and self.distribution.low <= value <= self.distribution.high
        return value if inside else None


@dataclasses.dataclass(frozen=True, kw_only=True)
class Weight(Record):
    """An operator's weight, which is tuned like a parameter named "removals.NAME" or "insertions.NAME"."""

    weight: float = setting(low=0)


def _operator_lists(parameters: Any) -> dict[str, Removals]:
    """A search's lists of operators, by their parameters' names."""
    lists = {}
    if hasattr(parameters, "chosen_removals"):
        lists["removals"] = parameters.chosen_removals
        if getattr(parameters, "insertions", None):
            lists["insertions"] = parameters.insertions
    return lists


def values_of(parameters: Record) -> dict[str, Any]:
    """All that can be tuned: the parameters, and the weight of each operator."""
    values = dict(vars(parameters))
    for field, operators in _operator_lists(parameters).items():
        values |= {f"{field}.{name}": weight for name, weight in operators.weights.items()}
    return values


def as_parameters(tried: Mapping[str, Any], defaults: Any) -> dict[str, Any]:
    """A trial's setting, with its weights gathered in `removals` and `insertions`."""
    values = dict(tried)
    for field, operators in _operator_lists(defaults).items():
        weights = {
            name: values.pop(key) for name in operators.weights if (key := f"{field}.{name}") in values
        }
        if weights:
            values[field] = operators.reweighted(weights)
    return values


def axes_of(space: Any, defaults: Record) -> dict[str, Axis]:
    """`space` is names, or maps each to None, a range (low, high) or a list of choices."""
    if not isinstance(space, Mapping):
        space = dict.fromkeys(listed(space))
    if not space:
        raise InputError("space: name at least one parameter")
    axes, values = {}, values_of(defaults)
    weights = []
    for field, operators in _operator_lists(defaults).items():
        own = [f"{field}.{name}" for name in operators.weights]
        weights += own
        if space.get(field, ()) is None:
            space = {**dict.fromkeys(own), **space}
            del space[field]
        if field in space and any(name in own for name in space):
            raise InputError(
                f"space: give either choices for `{field}` or its operators' weights, not both"
            )
    for name, given in space.items():
        if name not in values:
            raise unknown("parameter", name, values)
        record, field = (Weight(weight=values[name]), "weight") if name in weights else (defaults, name)
        with located(f"space, {name}" if name in weights else "space"):
            axes[name] = _axis(record, field, _declared(record, field) if given is None else given)
    return axes


def default_space(problem: str, method: str) -> list[str]:
    """Suggest a space for `tune`.

    problem, method: their names.

    Returns the names of the method's first five parameters for which `tune` can choose a range itself.

    >>> irpkit.experiments.default_space("mdvrp", "search")[0]
    'removed'
    """
    defaults, names = problem_named(problem).method(method).parameters(), []
    for name in defaults.field_names():
        with suppress(InputError):
            _declared(defaults, name)
            names += [name] * (name != "threads")
    return names[:5]


def _axis(defaults: Record, name: str, given: Any) -> Axis:
    if isinstance(given, tuple) and all(map(_is_number, given)):
        if len(given) != 2 or not -math.inf < given[0] < given[1] < math.inf:
            raise InputError(f"{name}: a range is (low, high), not {given!r}; choices go in a list")
        low, high = (defaults.check_field(name, end) for end in given)
        integral = isinstance(low, numbers.Integral) and isinstance(high, numbers.Integral)
        whole = integral and _kind(defaults, name) is not float
        kind, log = IntDistribution if whole else FloatDistribution, bool(low > 0 and high >= WIDE * low)
        return Axis(kind(low, high, log=log))
    if isinstance(given, str | Mapping | set) or not isinstance(given, Iterable):
        raise InputError(f"{name}: expected a range (low, high) or a list of choices, got {given!r}")
    items = given.tolist() if hasattr(given, "tolist") else given
    if not (choices := [defaults.check_field(name, item) for item in items]):
        raise InputError(f"{name}: the list is empty")
    return Axis(CategoricalDistribution(range(len(choices))), choices)


def _declared(defaults: Record, name: str) -> Any:
    """What to search if the user gives nothing: all choices, a range around the default, or the limits."""
    kind, default = _kind(defaults, name), getattr(defaults, name)
    if kind is Rule:
        return list(ACCEPTANCES)
    if kind is Insertions:
        return list(INSERTIONS)
    if kind is bool or get_origin(kind) is Literal:
        return list(get_args(kind) or (False, True))
    limits = next(field.metadata for field in dataclasses.fields(defaults) if field.name == name)
    low, high, above = limits.get("low"), limits.get("high"), limits.get("above")
    if kind in (int, float) and default and math.isfinite(default):
        least, most = sorted((default / FACTOR, default * FACTOR))
        least, most = (math.ceil(least), most) if kind is int else (least, most)
        least = least if above is None or least > above else (above + default) / 2
        return least if low is None else max(least, low), most if high is None else min(most, high)
    if kind in (int, float) and low is not None and high is not None and high - low <= 100:
        return low, high
    raise InputError(f"{name}: its default, {default!r}, suggests no range; give one, or a list of choices")


def _kind(defaults: Record, name: str) -> Any:
    """The declared type, or for a user's method that of the default."""
    hint = without_none(get_type_hints(type(defaults))[name])
    return type(getattr(defaults, name)) if hint is Any else hint


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)
