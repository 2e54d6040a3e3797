"""A run's operators and acceptance rule: Python's side of `selection`."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np

from irpkit.core.callbacks import Packed
from irpkit.core.distances import Array, Distances
from irpkit.core.errors import InputError
from irpkit.core.jit import table
from irpkit.core.run import Run
from irpkit.core.scaling import divided
from irpkit.core.user_functions import Callback, functions_in, keeping_random_states
from irpkit.heuristics.arcs import points_of, roads_of
from irpkit.heuristics.neighbours import LISTED
from irpkit.heuristics.parameters import RoutingParameters
from irpkit.heuristics.plugins import Plan, Removals, read_only
from irpkit.heuristics.regret import KEPT, PRICED, Offers
from irpkit.heuristics.selection import (
    ACCEPTANCES,
    COUNTS,
    OPERATOR,
    PICKS,
    ROWS,
    USERS,
    WHEEL,
    Wheel,
)

MEMORY = 1_000_000  # numbers that users' functions may keep; pages that they leave alone cost nothing
REMEMBERED = 2**16  # hashes of visited plans, for adaptive weights
GIVEN = {"removal": "plan", "insertion": "waiting", "acceptance": "move"}  # where WHEEL has a kind's data


class Operators:
    """The operators of one search, with their weights and counts in `table`: removals, then insertions."""

    def __init__(self, instance: Any, parameters: RoutingParameters, run: Run) -> None:
        self.instance, self.parameters, self.run = instance, parameters, run
        self.callbacks = {user: Callback(user) for user in functions_in(parameters)}
        self.removals = parameters.chosen_removals
        self.insertions: Removals | None = getattr(parameters, "insertions", None)
        self.table = self._rows(self.removals)
        run.usage.names = list(self.removals.weights)
        if self.insertions:
            self.table = np.concatenate([self.table, self._rows(self.insertions)], dtype=self.table.dtype)
            run.usage.names += self.insertions.weights
            run.usage.insertions = len(self.insertions.weights)

    def _rows(self, chosen: Removals) -> Any:
        built_in = chosen.operator.built_in
        rows = table(len(chosen.weights), OPERATOR)
        rows["weight"] = np.array([*chosen.weights.values()]) / sum(chosen.weights.values())
        rows["kind"] = [
            USERS if name in chosen.functions else built_in.index(name) for name in chosen.weights
        ]
        rows["address"] = [self.address(chosen, name) for name in chosen.weights]
        return rows

    def address(self, parameter: Any, name: str) -> int:
        return self.callbacks[parameter.functions[name]].address if name in parameter.functions else 0

    def note(self) -> None:
        self.run.usage.note(self.run.elapsed, self.table)

    def merge(self, copies: list[Any]) -> None:
        """Add what threads have counted and learnt in their copies of the table."""
        for name, _ in COUNTS:
            self.table[name] += sum(each[name] - self.table[name] for each in copies)
        self.table["weight"] = np.mean([each["weight"] for each in copies], axis=0)
        self.note()

    @cached_property
    def constants(self) -> dict[str, Any]:
        """The fields of `Plan` that the search never changes, in the user's units."""
        instance = divided(
            self.instance, {name: 1 / unit for name, unit in self.run.units.by_field().items()}
        )
        distances, customers = Distances(instance), instance.customers
        first = len(instance.places) - len(customers)
        located = not np.isnan(distances.x[first:] + distances.y[first:]).any()
        arrays: dict[str, Any] = {
            "x": distances.x[first:] if located else [],
            "y": distances.y[first:] if located else [],
            "demand": [c.demand if hasattr(c, "demand") else c.room for c in customers],
            "ready": [c.ready for c in customers],
            "due": [math.inf if c.due is None else c.due for c in customers],
        }
        return {name: read_only(np.array(values, float)) for name, values in arrays.items()} | {
            "neighbours": read_only(distances.nearest(first, LISTED).astype(np.int64)),
            "capacity": float(getattr(instance, "capacity", None) or math.inf),
            "memory": np.zeros(MEMORY),
            "roads": roads_of(distances),
            "points": points_of(distances),
        }


class Selector:
    """The roulette wheel of one plan under annealing: the whole plan, a zone, or a thread's region."""

    def __init__(self, operators: Operators, customers: Array, depots: Array, alone: bool = False) -> None:
        """`customers` are the plan's, as the instance numbers them from 0, and `depots` each route's place.

        With `alone`, the wheel has a copy of the operators' table, for use in another thread.
        """
        self.operators, self.depots, parameters = operators, depots, operators.parameters
        rule, state, adaptive = parameters.acceptance, table(1, WHEEL), parameters.weights == "adaptive"
        state["rule"] = USERS if rule.functions else ACCEPTANCES.index(rule)
        state["address"], state["reaction"] = operators.address(rule, rule), adaptive * parameters.reaction
        links, self.data = np.zeros((ROWS, 0), np.int64), list[Packed]()
        insertions = operators.insertions
        state["insertions"] = len(insertions.weights) if insertions else 0
        shape = (len(customers) if insertions else 0, KEPT)
        self.offers = Offers(np.zeros(shape), np.zeros(shape, np.int64), table(len(depots), PRICED))
        if USERS in operators.table["kind"]:
            links, state["plan"] = self._view(customers)
        if insertions and insertions.functions:
            plan = Packed.at[state["plan"][0]].data[0]
            waiting = read_only(links[PICKS]), self.offers.costs, read_only(self.offers.routes)
            state["waiting"] = self._packed((plan, *waiting, float(operators.run.units.cost)))
        if rule.functions:
            state["move"] = self._packed((state, float(operators.run.units.cost), np.zeros(MEMORY)))
        own = operators.table.copy() if alone else operators.table
        self.wheel = Wheel(own, state, links, np.zeros(REMEMBERED if adaptive else 0, np.uint64))

    def _packed(self, data: Any) -> int:
        self.data.append(Packed(data))
        return self.data[-1].address

    def _view(self, customers: Array) -> tuple[Array, int]:
        """`Wheel.links`, and the address of the `Plan` through which users' operators read them."""
        constants, routes = self.operators.constants, len(self.depots)
        count, points = len(constants["demand"]), constants["points"]
        links = np.full((ROWS, count + routes), -1, np.int64)
        route, successor, predecessor, original, local, picks, picked = links
        original[: len(customers) + routes] = np.append(customers, count + np.arange(routes))
        local[customers], picked[:] = np.arange(len(customers)), 0
        changing: dict[str, Any] = {
            "route": read_only(route[:count]),
            "successor": read_only(successor[:count]),
            "predecessor": read_only(predecessor[:count]),
            "first": read_only(successor[count:]),
            "points": np.concatenate([points[-count:], points[self.depots]]).view(np.recarray),
        }
        return links, self._packed((Plan(**constants | changing), picks, picked))

    @contextmanager
    def kernel_call(self) -> Iterator[Wheel]:
        """Lend the wheel to one call of a kernel. Raises InputError if a user's function failed in it."""
        callbacks, state = self.operators.callbacks.values(), self.wheel.state
        with nullcontext() if all(each.compiled for each in callbacks) else keeping_random_states():
            yield self.wheel
        for each in callbacks:
            if each.address == state["failed"][0]:
                data = state[GIVEN[each.user.kind]]
                cause = each.explain(*(int(value[0]) for value in (data, state["argument"], state["seed"])))
                unlocated = "size 0" in cause and self.operators.instance.customers[0].x is None
                raise InputError(
                    cause + "\nThis instance has no coordinates; use plan.distance." * unlocated
                )
        if self.wheel.operators is self.operators.table:
            self.operators.note()
