"""A plan under annealing: the kernel's arrays, their first values, and what Python does with them."""

import itertools
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from irpkit.core.distances import Array, Distances
from irpkit.core.jit import state_table, table
from irpkit.core.run import Run, Slice
from irpkit.heuristics.annealing import new_search
from irpkit.heuristics.operators import Operators, Selector
from irpkit.heuristics.routes import leave_waiting
from irpkit.problems.rich.anneal import Notes, adopt, anneal
from irpkit.problems.rich.arrays import BANNED, LATE, OVERLOAD, RULES, TOO_FAR, decode, empty_plan, encode
from irpkit.problems.rich.insertion import RichOffers
from irpkit.problems.rich.judging import show
from irpkit.problems.rich.model import Instance, Route, Solution
from irpkit.problems.rich.referee import Referee
from irpkit.problems.rich.state import LOOK, STATE

STRICT = 1e4  # the factor on all penalties while the first plan is built
SAMPLES, LONGEST_SAMPLE = 12, 100  # routes on which the rules are tried before the search, and their stops
GAMBLE = 0.25  # the share of iterations that gamble, on a tiny instance or a matrix with shortcuts
# A long route pays only once it has many customers, so none would ever be opened for one prize. The first
# plan therefore serves nearly all, and prizes count for more while the search is hot.
FIRST_APPETITE = 50.0  # the factor on prizes in the first plan
LURE = 0.5  # the share by which they are raised as a cooling begins
TINY = 20  # customers; above that, the share falls with the size


class Annealer:
    def __init__(self, instance: Instance, parameters: Any, run: Run) -> None:
        """Begin with the run's start, if it has one. Iteration 0 inserts the customers that it lacks."""
        count = len(instance.customers)
        distances = Distances(instance)
        self.plan, self.model = plan, model = empty_plan(instance, distances)
        self.referee = Referee(instance, model, run)
        self.state = state = state_table(STATE, parameters)
        self.work = new_search(plan, model, state, run.seed, self._orders(), distances)
        homes = plan.nodes["place"][count:]
        self.selector = Selector(Operators(instance, parameters, run), np.arange(count), homes)
        offers = self.selector.offers
        self.offers = RichOffers(offers.costs, offers.routes, table(len(plan.routes), LOOK))
        state["best"] = math.inf
        state["cost"] = plan.routes["forfeit"][0]
        state["appetite"] = 1.0 if run.start else FIRST_APPETITE
        state["lure"] = 0.0 if run.keeps_start else LURE
        state["string_limit"] = parameters.longest_string
        state["gamble"] = GAMBLE * max(float(state["shortcuts"][0]), min(1.0, (TINY / count) ** 2))
        state["is_mixed"] = len(set(model.vehicles["depot"].tolist())) < len(model.vehicles)
        show(plan, model, np.zeros(1, np.int64), 0, 0)  # the warm-up would not reach this kernel otherwise
        violations = self._try_rules(np.random.default_rng(run.seed)) if instance.functions else []
        self._set_penalties(instance, distances, violations)
        self._set_descent(instance)
        lists = np.zeros((3, 1 << count.bit_length()), np.int64)
        kinds = np.zeros(len(plan.routes), np.int64)
        labels = np.zeros(count, np.int64)
        self.notes = Notes(table(len(plan.routes), LOOK), lists, labels, kinds)
        model.kinds["usual"] = model.kinds["weight"]
        if run.start:
            self.adopt(run.start.routes)
            leave_waiting(plan)

    def _orders(self) -> list[Array]:
        """The keys by which removed customers are sorted, besides chance and distance."""
        nodes = self.plan.nodes[: len(self.plan.removed)]
        orders = [1.0 * nodes["optional"] + nodes["stage"], *4 * [-nodes["demand"] - nodes["pickup"]]]
        if self.model.windows:
            orders += 2 * [nodes["due"] - nodes["ready"]] + [nodes["ready"], -nodes["due"]]
        if self.model.terms["prizes"][0]:
            orders += 3 * [np.where(nodes["optional"], -nodes["prize"], -math.inf)]
        if len(self.model.closed):
            orders += 2 * [-1.0 * self.model.closed.sum(axis=1)]
        return orders

    def _set_penalties(self, instance: Instance, distances: Distances, violations: list[float]) -> None:
        """The first penalties follow from what a round trip to one customer costs.

        `violations` has each rule's usual violation for one customer.
        """
        vehicles = self.model.vehicles
        nodes = self.plan.nodes[: len(self.plan.removed)]
        ways = distances.pairs(self.work.depots[:, 0], nodes["place"])
        reach = float(np.median(ways[ways < self.model.terms["closed_arc"][0]].tolist() or 0)) or 1.0
        time = instance._typical_time() / (instance._typical_distance() or 1.0) * reach or 1.0
        rates = vehicles["distance_cost"] + vehicles["time_cost"] * time / reach
        round_trip = (vehicles["fixed_cost"] + 2 * reach * rates).mean() + self.state["rule_fixed"][0]
        round_trip = float(round_trip or nodes["prize"].mean() or 1.0)
        self.state["least_rate"] = rates.min()
        self.state["time_rate"] = (rates.min() or round_trip / reach) * reach / time
        self.state["mean_demand"] = (nodes["demand"] + nodes["pickup"]).mean() or 1.0
        self.state["scale"] = round_trip / 10
        weights = self.model.kinds["weight"]
        weights[RULES:] = [2 * round_trip / (each or 1.0) for each in violations]
        weights[OVERLOAD] = 2 * round_trip / self.state["mean_demand"][0]
        weights[LATE] = 5 * round_trip / time
        weights[TOO_FAR] = 5 * round_trip / reach
        weights[BANNED] = (8 if len(self.model.closed) else 2) * round_trip

    def _set_descent(self, instance: Instance) -> None:
        state = self.state
        terms = self.model.terms[0]
        shifts = {(each["ready"], each["due"], each["last_loading"]) for each in self.model.vehicles}
        doubts = [
            instance.functions,
            len(self.model.closed),
            terms["pickups"] and not terms["backhauls"],
            len(shifts) > 1,
        ]
        doubts += [self.plan.nodes["release"].any(), instance.matrix, instance.travel_times]
        state["doubts_moves"] = any(doubts)
        state["trust"] = 1.0
        if terms["reloads"]:
            state["descent"] = 0.0

    def _try_rules(self, rng: np.random.Generator) -> list[float]:
        """Ask the rules about some routes, each in two orders. Returns their usual violations.

        That also shows early faults, what the rules charge for any route, and whether the order matters.
        """
        count = len(self.plan.removed)
        usable = np.flatnonzero(self.model.vehicles["count"])
        order_free = not self.model.terms["shows_arcs"][0] and not self.model.terms["reloads"][0]
        most = np.zeros(len(self.model.kinds) - RULES)  # violation for each customer
        sizes = []  # without a vehicle there is no route to ask about
        if len(usable):
            sizes = np.geomspace(1, min(count, LONGEST_SAMPLE), SAMPLES).astype(int).tolist()
        costs = []
        for size in sizes:
            kind = int(rng.choice(usable))
            centre = rng.integers(count)
            stops = np.append(centre, self.work.neighbours[centre, : size - 1]).astype(np.int64)
            first_route = int(self.model.fleets[self.model.vehicles["depot"][kind]])
            answers = []
            for order in (stops, rng.permutation(stops)):
                show(self.plan, self.model, order, first_route, kind)
                answers.append(np.array(self.referee.answers()))
            order_free &= np.allclose(answers[0], answers[1], rtol=1e-9, atol=0)
            most = np.maximum(most, answers[0][:, 1] / size)
            costs.append(abs(answers[0][:, 0].sum()) / self.model.terms["cost_unit"][0])
        self.state["order_free"] = order_free
        self.state["rule_fixed"] = min(costs, default=0.0)
        return most.tolist()

    @property
    def best(self) -> float:
        return float(self.state["best"][0])

    def anneal(self, part: Slice) -> int:
        if part.start > 0:
            return self._run(part)
        blink = self.state["blink"].copy()
        self.state["blink"] = 0  # or a customer might find no position at all
        self.model.kinds["weight"] *= STRICT
        self._run(part._replace(end=1))
        self.state["blink"] = blink
        self.model.kinds["weight"] = self.model.kinds["usual"]
        self.adopt(self.current().routes)  # to price it at those penalties
        return 1

    def _run(self, part: Slice) -> int:
        with self.selector.kernel_call() as wheel:
            iteration = anneal(self.plan, self.model, self.work, wheel, self.offers, self.notes, part)
        self.referee.raise_any_failure()
        return iteration

    def adopt(self, routes: Iterable[Route]) -> None:
        adopt(self.plan, self.model, self.work, self.notes, encode(routes, self.model))
        self.referee.raise_any_failure()

    def shed(self) -> None:
        """Take the optional customers of least prize off all infeasible routes, until none is left.

        Large prizes can keep a short search among infeasible plans that are close to good feasible ones.
        """
        nodes = self.plan.nodes
        for rounds in itertools.count():
            used = self.plan.routes[self.plan.routes["size"] > 0]
            is_broken = (used["broken"] | used["rule_broken"]) != 0
            if not is_broken.any() or not self.model.terms["prizes"][0]:
                return
            routes = []
            for route, broken in zip(self.current().routes, is_broken, strict=True):
                optional = [each for each in route.customers if broken and nodes["optional"][each - 1]]
                if broken and not optional:
                    return
                optional.sort(key=lambda each: nodes["prize"][each - 1])
                dropped = set(optional[: 1 + rounds // 16])  # ever more, so that long routes end soon
                path = [each for trip in route.trips for each in (*trip, 0) if each not in dropped]
                routes.append(Route.of(route.vehicle_type, path))
            self.adopt(routes)

    def current(self) -> Solution:
        nodes = self.plan.nodes
        return decode(nodes["next"], nodes["trip"][: len(self.plan.removed)], self.plan.routes["kind"])

    def incumbent(self) -> Callable[[], Solution]:
        return partial(decode, self.work.best.copy(), self.notes.labels.copy(), self.notes.kinds.copy())
