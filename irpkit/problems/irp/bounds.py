"""Proven bounds: one by counting, for any size, and one from a linear program over edges, with cuts."""

import numpy as np

from irpkit.core.deliveries import refuse_lost_sales
from irpkit.core.distances import Array, nearest, shortest_from
from irpkit.core.records import Record
from irpkit.core.run import Run
from irpkit.problems.irp.arrays import Data, data_of
from irpkit.problems.irp.model import Instance
from irpkit.problems.irp.visits import visits_program

LARGEST, MOST_SPANS = 1000, 200_000  # of the linear program
MOST_EDGES = 10_000  # for branching, which needs them all


def bound(instance: Instance, parameters: Record, run: Run) -> None:
    refuse_lost_sales(instance, "bound")
    data, count = data_of(instance), len(instance.customers)
    run.prove(_by_counting(data))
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


def _by_counting(data: Data) -> float:
    """The least holding costs, and the larger of two sums: each unit's share of a full vehicle's trip
    there and back, or the shortest arcs in and out for the fewest visits."""
    holding = np.minimum(data.weight * data.least.sum(axis=1), data.weight * data.most.sum(axis=1)).sum()
    trips = shortest_from(data.distance, 0) + shortest_from(data.inward, 0)
    had, visits = np.zeros((2, len(trips)))
    for least, most in zip(data.least.T, data.most.T, strict=True):
        had, visits = np.where(least > had, most, had), visits + (least > had)
    arcs = sum(
        np.take_along_axis(d, nearest(d, 1).astype(int), 1)[:, 0] for d in (data.distance, data.inward)
    )
    return data.base + holding + max(trips @ data.least[:, -1] / max(1, data.capacity), visits @ arcs / 2)


class Edges:
    """A visited customer has two edges in its period. Within a set of customers there are fewer edges
    than visits, by the vehicles that its drops fill, and by one if any of them is visited.

    Edges enter as their reduced costs ask, and those left out are paid for in the bound.
    """

    def __init__(self, data: Data) -> None:
        self.data, self.visits = data, visits_program(data)
        self.program = program = self.visits.program
        periods, count = shape = self.visits.visited.shape
        self.lengths = np.minimum(data.distance, data.inward)[1:, 1:]
        twice = [([column], -2.0) for column in self.visits.visited.flat]
        self.degrees = program.add_rows(twice, 0, 0).reshape(shape)
        self.fleets = program.add_columns(np.zeros(periods))
        homes = np.broadcast_to(np.minimum(data.distance[0], data.inward[0])[1:], shape)
        spokes = program.add_columns(homes, 0, 2, [([row], 1.0) for row in self.degrees.flat])
        for fleet, edges, drops in zip(self.fleets, spokes, self.visits.drops, strict=True):
            program.add_row((edges, 1), (fleet, -2), low=0, high=0)
            program.add_row((drops, 1), (fleet, -data.capacity), high=0)
        self.first_cut, self.reached = program.rows, -np.inf
        self.cut_periods, self.sets = np.zeros(0, int), np.zeros((0, count), bool)
        self.ends, self.columns = np.zeros((0, 3), int), np.zeros(0, int)
        self.absent = np.triu(np.ones((periods, count, count), bool), 1)
        near = np.zeros((count, count), bool)
        np.put_along_axis(near, nearest(self.lengths, 5).astype(int), True, 1)
        self.add_edges(self.absent & (near | near.T))

    def add_edges(self, wanted: Array) -> None:
        new, entries = np.argwhere(wanted), []
        for period, a, b in new.tolist():
            cuts = np.flatnonzero((self.cut_periods == period) & self.sets[:, a] & self.sets[:, b])
            entries.append(
                ([self.degrees[period, a], self.degrees[period, b], *(self.first_cut + cuts)], 1.0)
            )
        columns = self.program.add_columns(self.lengths[new[:, 1], new[:, 2]], 0, 1, entries)
        self.ends, self.columns = np.concatenate([self.ends, new]), np.concatenate([self.columns, columns])
        self.absent = self.absent & ~wanted

    def improve(self, run: Run) -> bool:
        """Prove the solved program's bound, and add the edges and cuts that it lacks, if any."""
        program, visits = self.program, self.visits
        duals, values, slack = program.duals, program.values, program.row_values[self.first_cut :] < -0.01
        reduced, cuts, share = np.zeros(self.absent.shape), [], 1 / max(1, self.data.capacity)
        for period, rows in enumerate(self.degrees):
            own = self.cut_periods == period
            sets, degree = self.sets[own].astype(float), duals[rows]
            within = (sets.T * duals[self.first_cut :][own]) @ sets
            reduced[period] = np.minimum(0, self.lengths - degree - degree[:, None] - within)
            (_, a, b), columns = self.ends[today := self.ends[:, 0] == period].T, self.columns[today]
            flow = np.zeros(self.lengths.shape)
            flow[a, b] = flow[b, a] = values[columns]
            seen, drops = visits.visited[period], visits.drops[period]
            for inside, by_load in _violated(flow, values[seen], share * values[drops]):
                terms = dict.fromkeys(columns[inside[a] & inside[b]], 1.0)
                terms |= dict.fromkeys(seen[inside], -1.0)
                if by_load:
                    terms |= dict.fromkeys(drops[inside], share)
                else:
                    del terms[seen[inside][values[seen[inside]].argmax()]]
                cuts.append((period, inside, (list(terms), list(terms.values()))))
        run.prove(self.data.base + program.value + reduced[self.absent].sum())
        wanted = self.absent & (reduced < -1e-7)
        if not (cuts or wanted.any()) or run.bound >= run.objective - 1e-7:
            return False
        slack &= program.value > self.reached + 1e-7  # dropping cuts without a gain could cycle
        self.reached = max(self.reached, program.value)
        program.delete_rows(self.first_cut + np.flatnonzero(slack))
        program.add_rows([row for _, _, row in cuts], high=0)
        self.cut_periods = np.array([*self.cut_periods[~slack], *(period for period, _, _ in cuts)], int)
        self.sets = np.vstack([self.sets[~slack], *(inside for _, inside, _ in cuts)])
        self.add_edges(wanted)
        return True


def _violated(flow: Array, visited: Array, loads: Array) -> list[tuple[Array, bool]]:
    """Sets with too many edges, and whether for their load. One grows from each visited customer."""
    seeds = np.flatnonzero(visited > 1e-6)
    seeds = seeds[:: 1 + len(seeds) // 300]
    rows = np.arange(len(seeds))
    pull, joined = np.zeros((len(seeds), len(flow))), np.full((len(seeds), len(flow)), np.inf)
    surplus, load, top = np.zeros((3, len(seeds)))
    best, sizes, added = np.zeros((2, len(seeds))), np.zeros((2, len(seeds))), seeds
    for size in range(1, 1 + (visited > 1e-6).sum()):
        surplus += pull[rows, added] - visited[added]
        load, top = load + loads[added], np.maximum(top, visited[added])
        joined[rows, added] = size
        pull += flow[added]
        violations = surplus + np.array([top, load])
        better = (violations > 0.01) & (violations / size**0.5 > best)
        best[better], sizes[better] = violations[better] / size**0.5, size
        gains = np.where(pull > 1e-6, pull - visited, -2.0 - (visited <= 1e-6))
        added = np.where(joined < np.inf, -np.inf, gains).argmax(axis=1)
    return [
        (inside, bool(kind))
        for kind, size in enumerate(sizes)
        for inside in np.unique(joined[size > 0] <= size[size > 0, None], axis=0)
    ]
