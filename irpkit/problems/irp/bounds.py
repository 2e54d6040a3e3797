"""The proven bound: those of `counting` at any size, and then a two-index linear program with cuts."""

from typing import Any

import numpy as np

from irpkit.core.deliveries import refuse_lost_sales
from irpkit.core.distances import Array, nearest
from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.irp.arrays import Data, data_of
from irpkit.problems.irp.counting import by_counting, by_detours
from irpkit.problems.irp.model import Instance
from irpkit.problems.irp.separation import CAPACITY, SUBTOUR, Found, rounded_up, violated
from irpkit.problems.irp.visits import visits_program
from irpkit.proofs.highs import Vector

LARGEST, MOST_SPANS = 1000, 200_000  # the most customers, and customers × periods², in the program
SMALL = 6  # up to this many customers, a cut is written with the edges inside its set, which is sparser
MOST_EDGES = 10_000  # for branch and bound, which needs all edges in the program


def bound(instance: Instance, parameters: Record, run: Run) -> None:
    refuse_lost_sales(instance, "bound")
    data, count = data_of(instance), len(instance.customers)
    run.prove(by_counting(data))
    if not run.over() and count * instance.periods**2 <= 100 * MOST_SPANS:
        run.prove(by_detours(data))
    if count > LARGEST or count * instance.periods**2 > MOST_SPANS:
        return
    model = Edges(data)
    while model.program.solve(run):
        if not model.improve(run):
            break
    if model.program.infeasible:
        run.prove(np.inf)
    elif not run.over() and model.absent.size <= 2 * MOST_EDGES:
        model.add_edges(model.absent)
        model.program.make_integer(np.concatenate([model.visits.visited.ravel(), model.fleets]))
        run.prove(data.base + model.program.solve_integer(run, lambda _: None))


class Edges:
    """The two-index model: a visited customer has two edges in its period. `separation` finds its cuts.

    An edge is added when its reduced cost is negative. Adding the negative reduced costs of the absent
    edges to the program's value gives a valid bound in every round.
    """

    def __init__(self, data: Data) -> None:
        self.data, self.visits = data, visits_program(data)
        self.program = program = self.visits.program
        periods, count = shape = self.visits.visited.shape
        self.lengths = np.minimum(data.distance, data.inward)[1:, 1:]
        twice = [([column], -2.0) for column in self.visits.visited.flat]
        self.degrees = program.add_rows(twice, 0, 0).reshape(shape)
        self.fleets = program.add_columns(np.zeros(periods), 0, data.vehicles)
        depot_lengths = np.broadcast_to(np.minimum(data.distance[0], data.inward[0])[1:], shape)
        self.depot_edges = program.add_columns(depot_lengths, 0, 2, [([r], 1.0) for r in self.degrees.flat])
        for fleet, edges, drops in zip(self.fleets, self.depot_edges, self.visits.drops, strict=True):
            program.add_row((edges, 1), (fleet, -2), low=0, high=0)
            program.add_row((drops, 1), (fleet, -data.capacity), high=0)
        self.first_cut, self.reached = program.rows, -np.inf
        self.during, self.sets = np.zeros((0, periods), bool), np.zeros((0, count), bool)  # by cut
        self.limits, self.rng = np.zeros(0), np.random.default_rng(0)
        program.set(simplex_dual_edge_weight_strategy=1)  # Devex, which is quicker after new rows
        self.ends, self.columns = np.zeros((0, 3), int), np.zeros(0, int)
        self.absent = np.triu(np.ones((periods, count, count), bool), 1)
        near = np.zeros((count, count), bool)
        np.put_along_axis(near, nearest(self.lengths, 5).astype(int), True, 1)
        self.add_edges(self.absent & (near | near.T))

    def add_edges(self, wanted: Array) -> None:
        new, entries, large = np.argwhere(wanted), [], self.sets.sum(axis=1) > SMALL
        for period, a, b in new.tolist():
            factors = self.during[:, period] * _factors(self.sets[:, a], self.sets[:, b], large)
            rows = [*self.degrees[period, [a, b]], *(self.first_cut + np.flatnonzero(factors))]
            entries.append((rows, [1.0, 1.0, *factors[factors != 0]]))
        columns = self.program.add_columns(self.lengths[new[:, 1], new[:, 2]], 0, 1, entries)
        self.ends, self.columns = np.concatenate([self.ends, new]), np.concatenate([self.columns, columns])
        self.absent = self.absent & ~wanted

    def improve(self, run: Run) -> bool:
        """Prove the solved program's bound, and add the edges and cuts that it lacks, if any."""
        program, visits, (when, a, b) = self.program, self.visits, self.ends.T
        duals, values = program.duals, program.values
        slack = program.row_values[self.first_cut :] < self.limits - 0.01
        reduced, flows = np.zeros((2, *self.absent.shape))
        for period, rows in enumerate(self.degrees):
            own = self.during[:, period]
            sets, of_cuts = self.sets[own].astype(float), duals[self.first_cut :][own]
            degree = duals[rows] - (of_cuts * (sets.sum(axis=1) > SMALL)) @ sets / 2
            within = (sets.T * of_cuts) @ sets
            reduced[period] = np.minimum(0, self.lengths - degree - degree[:, None] - within)
        run.prove(self.data.base + program.value + reduced[self.absent].sum())
        flows[when, a, b] = flows[when, b, a] = values[self.columns]
        loads = values[visits.drops] / max(1, self.data.capacity)
        cuts = violated(self.data, flows, values[visits.visited], loads, self.rng)
        wanted = self.absent & (reduced < -1e-7)
        if not (cuts or wanted.any()) or run.bound >= run.objective - 1e-7:
            return False
        slack &= program.value > self.reached + 1e-7  # dropping cuts without a gain could cycle
        self.reached = max(self.reached, program.value)
        program.delete_rows(self.first_cut + np.flatnonzero(slack))
        rows, periods = [self._row(cut, values) for cut in cuts], np.arange(len(flows))
        program.add_rows([row for row, _ in rows], high=[limit for _, limit in rows])
        self.limits = np.append(self.limits[~slack], [limit for _, limit in rows])
        self.during = np.vstack(
            [self.during[~slack], *((c.first <= periods) & (periods <= c.last) for c in cuts)]
        )
        self.sets = np.vstack([self.sets[~slack], *(cut.inside for cut in cuts)])
        self.add_edges(wanted)
        return True

    def _row(self, cut: Found, values: Array) -> tuple[Vector, float]:
        """A cut's terms, and the upper limit on their sum."""
        (when, a, b), run, inside = self.ends.T, slice(cut.first, cut.last + 1), cut.inside
        large, share = inside.sum() > SMALL, 1 / max(1, self.data.capacity)
        edges = _factors(inside[a], inside[b], large) * ((cut.first <= when) & (when <= cut.last))
        seen = self.visits.visited[run, inside].ravel()
        own = self.depot_edges[run, inside].ravel() if large else seen
        drops, limit = self.visits.drops[run, inside if cut.kind == CAPACITY else cut.topped].ravel(), 0.0
        if cut.kind == SUBTOUR:
            drops, share = seen[[values[seen].argmax()]], 1.0
        elif cut.kind != CAPACITY:  # mixed-integer rounding, with the shortfall below the topped amounts
            trips, rest = map(float, rounded_up(cut.amounts.sum()))
            share, limit = share / rest, float(cut.amounts[cut.topped].sum() / rest - trips)
        terms = dict(zip(self.columns[edges != 0].tolist(), edges[edges != 0].tolist(), strict=True))
        terms |= dict.fromkeys(own.tolist(), -0.5 if large else -1.0)
        terms |= {column: terms.get(column, 0.0) + share for column in drops.tolist()}
        return (list(terms), list(terms.values())), limit


def _factors(one: Array, other: Array, large: Any) -> Array:
    """Edges' coefficients in a cut, by whether their ends are in its set. A large set uses its boundary."""
    return (one & other) - large * (one / 2 + other / 2)
