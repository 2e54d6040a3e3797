"""Users' own insertion operators: what they see, and how they are chosen."""

import reprlib
from typing import Any, NamedTuple

import numpy as np
from numba import types

from irpkit.core.distances import Array
from irpkit.core.user_functions import BadAnswer, UserFunction
from irpkit.heuristics.plugins import Removal, Removals, read_only
from irpkit.heuristics.regret import KEPT
from irpkit.heuristics.selection import INSERTIONS


class Waiting(NamedTuple):
    """The customers that wait to go back, as an insertion operator sees them. Each has a row."""

    customers: Array  # in the order in which the operator `ordered` would take them
    costs: Array  # of inserting it into each of its four best routes, rising; infinite if there are fewer
    routes: Array  # those routes, or -1


class Insertion(UserFunction):
    kind = "insertion"
    arguments = ("plan", "waiting")
    built_in = INSERTIONS
    named = {}
    returns = "one of waiting.customers"

    @staticmethod
    def adapted(function: Any) -> Any:
        def choose(data: Any, count: int) -> int:
            plan, customers, costs, routes, unit = data
            chosen = function(plan, Waiting(customers[:count], unit * costs[:count], routes[:count]))
            for row in range(count):
                if customers[row] == chosen:
                    return row
            raise IndexError

        return choose

    def vetted(self, *arguments: Any) -> Any:
        answer = self.function(*arguments)
        if isinstance(answer, bool) or not isinstance(answer, int | np.integer):
            raise BadAnswer(reprlib.repr(answer))
        customers = arguments[1].customers.tolist()
        if answer not in customers:
            raise BadAnswer(f"{answer}; they are {reprlib.repr(customers)}")
        return answer

    @staticmethod
    def example() -> Any:
        customers = read_only(np.zeros(2, np.int64))
        routes = read_only(np.zeros((2, KEPT), np.int64))
        return Removal.example()[0], customers, np.zeros((2, KEPT)), routes, 1.0

    @staticmethod
    def may_return(kind: Any) -> bool:
        return isinstance(kind, types.Integer)


class Insertions(Removals):
    """The parameter `insertions`. As text it is "greedy, regret-2", or with weights "greedy=3, mine=1"."""

    operator = Insertion


def insertion(function: Any = None, *, name: str | None = None, compiled: bool = True) -> Any:
    """Make `function(plan, waiting)` an insertion operator for `search` on mdvrp, minmax, tmzt and rich.

    It chooses which removed customer goes back next, and the search puts that one where it costs least.
    `plan` is the view that a removal operator gets, of the plan as rebuilt so far. `waiting.customers` are
    on no route yet. For each, `waiting.costs` has a row with the cost of inserting it into each of its four
    best routes, the cheapest first, and `waiting.routes` has those routes.

    function: returns one of `waiting.customers`. It may draw from `np.random`, which the run's seed then
        decides. Without it, you get a decorator.
    name: what tables and figures call the operator; by default the function's name.
    compiled: if False, the function runs as plain Python, which allows anything but is slower.

    Returns the operator, to be listed in the parameter `insertions`. Raises InputError if the function or
    the name is unfit. A fault inside the function raises InputError in the run that uses it.

    >>> @irpkit.insertion
    ... def dearest(plan, waiting):
    ...     return waiting.customers[waiting.costs[:, 0].argmax()]
    >>> result = irpkit.solve(irpkit.load("p12"), iterations=1000, insertions=[dearest, "regret-2"])
    >>> result.operators.query("kind == 'insertion'")["weight"].to_dict()
    {'dearest': 0.5, 'regret-2': 0.5}
    """
    return Insertion.decorator(function, name, compiled)
