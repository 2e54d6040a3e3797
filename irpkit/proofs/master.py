"""The linear program that serves each customer once with fractions of routes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.run import Run
from irpkit.proofs.cuts import Cuts, no_cuts
from irpkit.proofs.highs import Program, Vector
from irpkit.proofs.network import Routes, joined, padded, visits


class Duals(NamedTuple):
    """A route's *net cost* is its cost less the prizes of its sites and what the cuts pay it. Its *reduced
    cost* is that less its fleet's dual."""

    prizes: Array  # by site
    fleets: Array
    cuts: Cuts
    of_cuts: Array

    def value(self, sizes: Array) -> float:
        """With fleets of these sizes, every plan costs at least this plus its routes' reduced costs."""
        return float(self.prizes.sum() + self.of_cuts @ self.cuts.limits + sizes @ self.fleets)


class Master:
    def __init__(self, customers: int, fleets: Sequence[int], dear: float) -> None:
        """Its first routes belong to no fleet: each serves one customer at the cost `dear`."""
        self.customers, self.fleets, self.dear = customers, np.array(fleets), dear
        self.program = Program()
        self.program.set(simplex_strategy=0)  # primal after new columns, dual after new rows
        self.program.empty_rows(customers, low=1, high=1)
        self.program.empty_rows(len(fleets), high=fleets)
        entries = [([row], sign) for sign in (-1.0, 1.0) for row in range(customers)]
        self.slacks = self.program.add_columns(np.zeros(2 * customers), 0, 0, entries)
        self.routes, self.cuts = joined([]), no_cuts(customers + 1)
        alone = padded([(site,) for site in range(1, customers + 1)])
        self.add(Routes(np.full(customers, -1), alone, np.full(customers, dear)))

    @property
    def columns(self) -> Array:
        return len(self.slacks) + np.arange(len(self.routes.costs), dtype=np.int32)

    def hold(self, low: Array, high: Array, slack: float) -> None:
        """Draw the prizes into a box, by letting a customer be served `slack` more or less than once."""
        self.program.set_costs(self.slacks, np.concatenate([-low, high]))
        self.program.set_bounds(self.slacks, 0, slack)

    def add(self, routes: Routes) -> None:
        fleets = routes.fleets[:, None] == np.arange(len(self.fleets))
        matrix = np.hstack([visits(routes.paths, self.customers), fleets, self.cuts.counts(routes.paths)])
        self.program.add_columns(routes.costs, entries=vectors(matrix))
        self.routes = joined([self.routes, routes])

    def improving(self, routes: Routes, duals: Duals) -> Routes:
        """Pricing can leave a triple's toll unpaid, and then offers routes that only seem to improve."""
        earned = duals.prizes[routes.paths].sum(axis=1) + self.cuts.counts(routes.paths) @ duals.of_cuts
        return routes.take(routes.costs - earned < duals.fleets[routes.fleets] - 5e-7)

    def cut(self, cuts: Cuts) -> None:
        rows = vectors(cuts.counts(self.routes.paths).T, len(self.slacks))
        self.program.add_rows(rows, low=cuts.limits)
        self.cuts = self.cuts.plus(cuts)

    def duals(self) -> Duals:
        prizes, fleets, cuts = np.split(self.program.duals, np.cumsum([self.customers, len(self.fleets)]))
        return Duals(
            np.pad(prizes, (1, 0)), np.minimum(0, fleets), self.cuts, np.where(cuts > 1e-9, cuts, 0)
        )

    def used(self) -> tuple[Array, Array]:
        """The indices and shares of the routes in the solution."""
        shares = self.program.values[len(self.slacks) :]
        indices = np.flatnonzero(shares > 1e-6)
        return indices, shares[indices]

    def forbid(self, indices: Array) -> None:
        """Price routes out. Deleting them would lose the basis."""
        self.program.set_costs(self.columns[indices], np.full(len(indices), self.dear * self.customers))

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

    def solve_integer(self, run: Run, found: Callable[[Routes], None], **options: float) -> float:
        """Choose whole routes. Returns the bound that was proven."""

        def chosen(values: Array) -> None:
            found(self.routes.take(values[len(self.slacks) :] > 0.5))

        self.program.set(simplex_strategy=1)
        self.program.set_bounds(self.columns, 0, self.routes.fleets >= 0)
        self.program.make_integer(self.columns)
        return self.program.solve_integer(run, chosen, **options)


def vectors(matrix: Array, first: int = 0) -> list[Vector]:
    return [(first + (indices := np.flatnonzero(row)), row[indices]) for row in matrix]
