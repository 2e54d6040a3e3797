"""Users' own removal operators and acceptance rules: what they see, and how they are chosen."""

import math
import re
import reprlib
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numba import types
from numba.extending import models, overload_method, register_model, typeof_impl

from irpkit.core.distances import Array
from irpkit.core.errors import InputError, unknown
from irpkit.core.jit import table
from irpkit.core.records import parse_value
from irpkit.core.user_compiling import SAFE
from irpkit.core.user_functions import BadAnswer, Named, UserFunction
from irpkit.heuristics.arcs import POINT, Roads, arc
from irpkit.heuristics.selection import ACCEPTANCES, REMOVALS, WHEEL

# How numba and Python say that a plan lacks an attribute, or that an array of it lacks a dimension.
MISFIT = (
    r"Unknown attribute .* \w*Plan|Plan' object has no attribute"
    r"|getitem\(readonly array\(\w+, 1d, C\), \w*Tuple|too many indices"
)


class Plan(NamedTuple):
    """The current plan, as a removal operator sees it. Its arrays have a row for each of n customers."""

    x: Array  # empty if the instance has no coordinates
    y: Array  # likewise
    demand: Array  # for minmax, the room in the tank at the start
    ready: Array  # when the time window opens
    due: Array  # when it closes, or infinity
    neighbours: Array  # the 100 nearest others, nearest first
    route: Array  # -1 for a customer that is out of reach, in another zone or another thread's region
    successor: Array  # n + r stands for the depot of route r
    predecessor: Array  # likewise
    first: Array  # for each route, the successor of its depot
    capacity: float  # of a vehicle, or infinity
    memory: Array  # the operators' own numbers, which are 0 at first
    roads: Roads  # for `distance`
    points: Any  # for `distance`: of the customers, and then of each route's depot

    def distance(self, a: int, b: int) -> float:
        return arc(self.roads, self.points[a], self.points[b])

    def stops(self, route: int) -> Array:
        found, node = [], self.first[route]
        while route >= 0 and node < len(self.route):
            found.append(node)
            node = self.successor[node]
        return np.array(found, np.int64)


class PlanType(types.NamedTuple):
    """A numba type of its own, so that other named tuples do not get the methods."""


def register_view(view: Any) -> None:
    """Let compiled code call the methods `distance` and `stops` of a named tuple like `Plan`."""
    typeof_impl.register(view)(lambda plan, c: PlanType([typeof_impl(each, c) for each in plan], view))


register_model(PlanType)(models.TupleModel)
_method = partial(overload_method, PlanType, jit_options=SAFE, strict=False)
_method("distance")(lambda self, a, b: self.instance_class.distance)
_method("stops")(lambda self, route: self.instance_class.stops)
register_view(Plan)


class Move(NamedTuple):
    """A changed plan, as an acceptance rule sees it. Costs include the penalties for violations."""

    candidate: float  # the changed plan's cost
    current: float  # the cost before the change
    best: float  # the incumbent's cost, which is infinite until a feasible plan is found
    temperature: float  # as a cost
    progress: float  # through the cooling, from 0 to 1
    iteration: int  # its number
    memory: Array  # the rule's own numbers, which are 0 at first


def read_only(array: Array) -> Array:
    (view := array.view()).flags.writeable = False
    return view


class Removal(UserFunction):
    """A removal operator for the routing problems. A search with another view has a subclass."""

    kind, arguments, named = "removal", ("plan", "centre"), {}
    built_in: ClassVar[tuple[str, ...]] = REMOVALS
    returns = "an array or a list of customers' positions, which are whole numbers from 0"
    view: ClassVar[Any] = Plan  # the class of its argument `plan`
    owners: ClassVar[str] = "mdvrp, minmax, tmzt and rich"  # the problems that have this view
    contrast: ClassVar[str] = "Only that of irp has periods"  # how the other view differs

    @classmethod
    def of(cls, given: Any) -> Self:
        """One definition serves every search, and is compiled for the view that the search has."""
        if isinstance(given, Removal) and type(given) is not cls:
            given = cls(given.function, given.name, given.compiled)
        return super().of(given)

    def hint(self, said: str) -> str:
        return self.about_view(said) or super().hint(said)

    def fault(self, error: BaseException) -> str:
        return super().fault(error) + self.about_view(str(error))

    def about_view(self, complaint: str) -> str:
        """What `plan` has, if the complaint suggests that the function was written for another view."""
        if not re.search(MISFIT, complaint):
            return ""
        names = ", ".join(name for name in self.view._fields if name not in ("roads", "points"))
        return f"\nFor {self.owners}, plan has {names}, distance and stops. {self.contrast}."

    @staticmethod
    def adapted(function: Any) -> Any:
        def pick(data: Any, centre: int) -> int:
            plan, picks, picked = data
            count = 0
            for customer in function(plan, centre):
                if not 0 <= customer < len(plan.route):
                    raise IndexError
                if plan.route[customer] >= 0 and not picked[customer]:
                    picked[customer], picks[count] = 1, customer
                    count += 1
            return count

        return pick

    def vetted(self, *arguments: Any) -> Any:
        count = len(arguments[0].route)
        answer = self.function(*arguments)
        if not isinstance(answer, Iterable):
            raise BadAnswer(reprlib.repr(answer))
        chosen = list(answer)
        for each in chosen:
            if isinstance(each, bool) or not isinstance(each, int | np.integer):
                raise BadAnswer(reprlib.repr(answer))
            if not 0 <= each < count:
                raise BadAnswer(f"{each}; the last is {count - 1}, and nodes above that are depots")
        return chosen

    @staticmethod
    def example() -> Any:
        numbers, wholes, matrix = np.zeros(2), np.zeros(2, np.int64), np.zeros((0, 0))
        arrays: Any = map(read_only, [*5 * [numbers], np.zeros((2, 1), np.int64), *4 * [wholes]])
        points = table(2, POINT).view(np.recarray)
        return Plan._make([*arrays, 0.0, numbers, Roads(matrix, matrix), points]), wholes, wholes

    @staticmethod
    def may_return(kind: Any) -> bool:
        iterable = isinstance(kind, types.IterableType)
        return iterable and isinstance(kind.iterator_type.yield_type, types.Integer)


class Acceptance(UserFunction):
    kind, arguments, built_in, named = "acceptance", ("move",), ACCEPTANCES, {}
    returns = "True or False"

    @staticmethod
    def adapted(function: Any) -> Any:
        def decide(data: Any, iteration: int) -> int:
            states, unit, memory = data
            state = states[0]
            candidate, current = unit * state["candidate"], unit * state["current"]
            best, temperature = unit * state["best"], unit * state["temperature"]
            move = Move(candidate, current, best, temperature, state["progress"], iteration, memory)
            return 1 if function(move) else 0

        return decide

    def vetted(self, *arguments: Any) -> Any:
        if not isinstance(answer := self.function(*arguments), bool | np.bool_):
            raise BadAnswer(reprlib.repr(answer))
        return answer

    @staticmethod
    def example() -> Any:
        return table(1, WHEEL), 1.0, np.zeros(1)

    @staticmethod
    def may_return(kind: Any) -> bool:
        return isinstance(kind, types.Boolean)


def removal(function: Any = None, *, name: str | None = None, compiled: bool = True) -> Any:
    """Make `function(plan, centre)` a removal operator for `search` on mdvrp, minmax, tmzt, rich and irp.

    `centre` is a random customer. `plan` is a read-only view, with the arrays `x`, `y`, `demand`, `ready`,
    `due`, `neighbours`, `route`, `successor`, `predecessor` and `first`, the number `capacity`, and the
    methods `distance(a, b)` and `stops(route)`. Its array `memory` is for the operator to write to.
    For irp, `plan` has `periods`, and such arrays as `visited`, `quantity` and `stock` by customer and
    period. An operator may then also return visits, as pairs of a customer and a period.

    function: returns the customers to take off their routes, as positions in `instance.customers`. It may
        draw from `np.random`, which the run's seed then decides. Without it, you get a decorator.
    name: what tables and figures call the operator; by default the function's name.
    compiled: if False, the function runs as plain Python, which allows anything but is slower.

    Returns the operator, to be listed in the parameter `removals`. Raises InputError if the function or the
    name is unfit. A fault inside the function raises InputError in the run that uses it.

    >>> @irpkit.removal
    ... def nearest(plan, centre):
    ...     return plan.neighbours[centre, :12]
    >>> result = irpkit.solve(irpkit.load("p12"), iterations=1000, removals=[nearest, "strings"])
    >>> result.operators["weight"].to_dict()
    {'nearest': 0.5, 'strings': 0.5}
    """
    return Removal.decorator(function, name, compiled)


def acceptance(function: Any = None, *, name: str | None = None, compiled: bool = True) -> Any:
    """Make `function(move)` an acceptance rule for the `search` of mdvrp, minmax, tmzt, rich and irp.

    `move` has the penalised costs `candidate`, `current` and `best`, the annealing's `temperature`, its
    `progress` from 0 to 1, the `iteration`, and `memory`, a million numbers that the rule may write to.

    function: returns whether the search goes on from the changed plan. Without it, you get a decorator.
    name: what tables and figures call the rule; by default the function's name.
    compiled: if False, the function runs as plain Python, which allows anything but is slower.

    Returns the rule, to be given as the parameter `acceptance`. Raises InputError if the function or the
    name is unfit. A fault inside the function raises InputError in the run that uses it.

    >>> @irpkit.acceptance
    ... def downhill(move):
    ...     return move.candidate < move.current
    >>> counts = irpkit.solve(irpkit.load("p12"), iterations=1000, acceptance=downhill).operators
    >>> counts["accepted"].equals(counts["improved"])
    True
    """
    return Acceptance.decorator(function, name, compiled)


def _chosen(kind: type[UserFunction], given: Any) -> tuple[str, dict[str, UserFunction]]:
    """A name, and the user's function behind it if there is one."""
    if isinstance(given, str):
        if (name := given.strip()) in kind.built_in:
            return name, {}
        if name not in kind.named:
            raise unknown(kind.kind, name, [*kind.built_in, *kind.named])
        given = kind.named[name]
    function = kind.of(given)
    return function.name, {function.name: function}


class Rule(Named):
    """The parameter `acceptance`."""

    @classmethod
    def from_dict(cls, given: str | Callable[..., Any]) -> Self:
        if isinstance(given, cls):
            return given
        name, functions = _chosen(Acceptance, given)
        made = cls(name)
        made.functions = functions
        return made


class Removals(Named):
    """The parameter `removals`. As text it is "disc, strings", or with weights "disc=2, strings=1"."""

    operator: ClassVar[type[UserFunction]] = Removal  # the kind of function that it lists
    weights: dict[str, float]

    @classmethod
    def from_dict(cls, given: Any) -> Self:
        if type(given) is cls:
            return given
        if isinstance(given, Removals):  # those of another search
            given = {given.functions.get(name, name): weight for name, weight in given.weights.items()}
        items = given.split(",") if isinstance(given, str) else given
        if not isinstance(items, Mapping | list | tuple):
            items = [items]
        weighted = items.items() if isinstance(items, Mapping) else map(_weighted, items)
        weights: dict[str, float] = {}
        functions: dict[str, UserFunction] = {}
        for item, weight in weighted:
            name, own = _chosen(cls.operator, item)
            if name in weights:
                hint = f"irpkit.{cls.operator.kind}(name=...) tells operators apart"
                raise InputError(f"{name} is listed twice; {hint}")
            if not isinstance(weight, int | float | np.number) or not 0 <= weight < math.inf:
                raise InputError(f"{name}: expected a weight of at least 0, got {weight!r:.60}")
            weights[name] = float(weight)
            functions |= own
        if not any(weights.values()):
            raise InputError("expected at least one operator with a weight above 0")
        even = set(weights.values()) == {1}
        made = cls(", ".join(name if even else f"{name}={weight:.12g}" for name, weight in weights.items()))
        made.weights = weights
        made.functions = functions
        return made

    def reweighted(self, weights: Mapping[str, float]) -> Self:
        return self.from_dict({self.functions.get(n, n): w for n, w in {**self.weights, **weights}.items()})


def _weighted(item: Any) -> tuple[Any, Any]:
    if isinstance(item, str) and "=" in item:
        name, _, weight = item.partition("=")
        return name, parse_value(weight)
    return item, 1
