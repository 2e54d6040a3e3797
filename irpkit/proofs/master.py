"""The restricted master problem: a linear program that serves each customer once with shares of routes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.run import Run
from irpkit.proofs.cuts import Cuts, no_cuts
from irpkit.proofs.highs import Program, Vector
from irpkit.proofs.network import Routes, joined, padded, visits


class Duals(NamedTuple):
    """A dual solution of the master.

    A route's *net cost* is its cost less the duals of its sites and of the cuts. Its *reduced cost* is the
    net cost less its fleet's dual.
    """

    of_sites: Array  # of the rows that serve each customer once, after a 0 for the depot
    of_fleets: Array  # of the limits on the fleets' sizes
    cuts: Cuts  # those that were in the master
    of_cuts: Array  # their duals

    def value(self, sizes: Array) -> float:
        """With fleets of these sizes, every plan costs at least this plus its routes' reduced costs."""
        return float(self.of_sites.sum() + self.of_cuts @ self.cuts.limits + sizes @ self.of_fleets)


class Master:
    def __init__(self, customers: int, fleets: Sequence[int], big_m: float) -> None:
        """The first columns are artificial: each serves one customer at the cost `big_m`, in no fleet."""
        self.customers, self.fleets, self.big_m = customers, np.array(fleets), big_m
        self.program = Program()
        self.program.set(simplex_strategy=0)  # primal after new columns, dual after new rows
        self.program.empty_rows(customers, low=1, high=1)
        self.program.empty_rows(len(fleets), high=fleets)
        entries = [([row], sign) for sign in (-1.0, 1.0) for row in range(customers)]
        self.slacks = self.program.add_columns(np.zeros(2 * customers), 0, 0, entries)
        self.routes, self.cuts = joined([]), no_cuts(customers + 1)
        alone = padded([(site,) for site in range(1, customers + 1)])
        self.add(Routes(np.full(customers, -1), alone, np.full(customers, big_m)))

    @property
    def columns(self) -> Array:
        return len(self.slacks) + np.arange(len(self.routes.costs), dtype=np.int32)

    def stabilise(self, low: Array, high: Array, slack: float) -> None:
        """Draw the duals into a box, by letting a customer be served `slack` more or less than once."""
        self.program.set_costs(self.slacks, np.concatenate([-low, high]))
        self.program.set_bounds(self.slacks, 0, slack)

    def add(self, routes: Routes) -> None:
        fleets = routes.fleets[:, None] == np.arange(len(self.fleets))
        matrix = np.hstack([visits(routes.paths, self.customers), fleets, self.cuts.counts(routes.paths)])
        self.program.add_columns(routes.costs, entries=vectors(matrix))
        self.routes = joined([self.routes, routes])

    def improving(self, routes: Routes, duals: Duals) -> Routes:
        """The routes of negative reduced cost. Pricing may ignore a subset-row cut, and so offer others."""
        earned = duals.of_sites[routes.paths].sum(axis=1) + self.cuts.counts(routes.paths) @ duals.of_cuts
        return routes.take(routes.costs - earned < duals.of_fleets[routes.fleets] - 5e-7)

    def cut(self, cuts: Cuts) -> None:
        rows = vectors(cuts.counts(self.routes.paths).T, len(self.slacks))
        self.program.add_rows(rows, low=cuts.limits)
        self.cuts = self.cuts.plus(cuts)

    def duals(self) -> Duals:
        sites, fleets, cuts = np.split(self.program.duals, np.cumsum([self.customers, len(self.fleets)]))
        of_cuts = np.where(cuts > 1e-9, cuts, 0)
        return Duals(np.pad(sites, (1, 0)), np.minimum(0, fleets), self.cuts, of_cuts)

    def used(self) -> tuple[Array, Array]:
        """The indices and shares of the routes in the solution."""
        shares = self.program.values[len(self.slacks) :]
        indices = np.flatnonzero(shares > 1e-6)
        return indices, shares[indices]

    def forbid(self, indices: Array) -> None:
        """Give routes a prohibitive cost. Deleting them would lose the basis."""
        self.program.set_costs(self.columns[indices], np.full(len(indices), self.big_m * self.customers))

    def drop_routes(self, most: int) -> None:
        """Keep about the `most` routes of least reduced cost."""
        reduced = self.program.reduced_costs[len(self.slacks) :]
        if len(reduced) > self.customers + 1.5 * most:
            kept = reduced <= max(1e-6, np.partition(reduced, most)[most])
            kept[: self.customers] = True
            self.program.delete_columns(self.columns[~kept])
            self.routes = self.routes.take(kept)

    def drop_slack_cuts(self) -> None:
        first = self.customers + len(self.fleets)
        slack = self.program.row_values[first:] > self.cuts.limits + 0.01
        self.program.delete_rows(first + np.flatnonzero(slack))
        self.cuts = self.cuts.take(~slack)

    def solve_integer(self, run: Run, found: Callable[[Routes], None]) -> float:
        """Look for whole routes that beat the incumbent. Returns the bound proven among these columns."""

        def chosen(values: Array) -> None:
            found(self.routes.take(values[len(self.slacks) :] > 0.5))

        self.program.set(simplex_strategy=1)
        self.program.set_bounds(self.columns, 0, self.routes.fleets >= 0)
        self.program.make_integer(self.columns)
        return self.program.solve_integer(run, chosen, objective_bound=run.objective)


def vectors(matrix: Array, first: int = 0) -> list[Vector]:
    """The rows of a matrix as sparse vectors, whose indices count from `first`."""
    return [(first + (indices := np.flatnonzero(row)), row[indices]) for row in matrix]
