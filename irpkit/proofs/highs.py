"""Linear and mixed-integer programs on HiGHS, under the driver's clock."""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.run import Run

INF = math.inf
LP_SLICE = 0.5  # seconds of simplex between looks at the clock

Vector = tuple[Any, Any]  # indices, and their coefficients or one for all


class Program:
    """A minimisation that can grow, and is solved again from its last basis."""

    def __init__(self) -> None:
        import highspy

        self._status = highspy.HighsModelStatus
        self.highs = highspy.Highs()
        self.set(output_flag=False, threads=1, presolve="off")

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            self.highs.setOptionValue(name, value)

    def add_columns(
        self,
        costs: Any,
        low: Any = 0.0,
        high: Any = INF,
        entries: Sequence[Vector] | None = None,
        integer: bool = False,
    ) -> Array:
        """Add variables, and return their indices in the shape of `costs`."""
        shape, first = np.shape(costs), self.highs.getNumCol()
        costs, low, high = (np.broadcast_to(x, shape).astype(float).ravel() for x in (costs, low, high))
        count = len(costs)
        self.highs.addCols(count, costs, low, high, *_sparse(entries or [], count))
        added = np.arange(first, first + count, dtype=np.int32)
        if integer:
            self.make_integer(added)
        return added.reshape(shape)

    def make_integer(self, columns: Array) -> None:
        self.highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))

    def add_rows(self, entries: Iterable[Vector], low: Any = -INF, high: Any = INF) -> Array:
        rows, first = list(entries), self.highs.getNumRow()
        low, high = (np.broadcast_to(x, len(rows)).astype(float) for x in (low, high))
        self.highs.addRows(len(rows), low, high, *_sparse(rows, len(rows)))
        return np.arange(first, first + len(rows))

    def empty_rows(self, shape: Any, low: Any = -INF, high: Any = INF) -> Array:
        """Rows for later columns to enter. Returns their indices in that shape."""
        low, high = (np.broadcast_to(x, shape).ravel() for x in (low, high))
        return self.add_rows([([], 0.0)] * len(low), low, high).reshape(shape)

    def add_row(self, *terms: Vector, low: float = -INF, high: float = INF) -> None:
        """One row from several (indices, coefficients) terms."""
        indices = [np.ravel(columns) for columns, _ in terms]
        values = [np.broadcast_to(c, np.shape(columns)).ravel() for columns, c in terms]
        self.add_rows([(np.concatenate(indices), np.concatenate(values))], low, high)

    def set_costs(self, columns: Array, costs: Array) -> None:
        self.highs.changeColsCost(columns.size, columns.ravel(), costs.astype(float).ravel())

    def set_bounds(self, columns: Any, low: Any, high: Any) -> None:
        columns = np.ravel(columns).astype(np.int32)
        low, high = (np.broadcast_to(x, len(columns)).astype(float) for x in (low, high))
        self.highs.changeColsBounds(len(columns), columns, low, high)

    @property
    def value(self) -> float:
        return self.highs.getObjectiveValue()

    @property
    def values(self) -> Array:
        return np.array(self.highs.getSolution().col_value)

    @property
    def duals(self) -> Array:
        return np.array(self.highs.getSolution().row_dual)

    @property
    def reduced_costs(self) -> Array:
        return np.array(self.highs.getSolution().col_dual)

    @property
    def infeasible(self) -> bool:
        return self.highs.getModelStatus() == self._status.kInfeasible

    def solve(self, run: Run) -> bool:
        """Solve the linear program. False if it has no optimum or the run ends first."""
        while not run.over():
            self.set(time_limit=self.highs.getRunTime() + min(LP_SLICE, run.remaining + 0.01))
            self.highs.run()
            if self.highs.getModelStatus() != self._status.kTimeLimit:
                return self.highs.getModelStatus() == self._status.kOptimal
        return False

    def solve_integer(
        self, run: Run, found: Callable[[Array], None], seconds: float = INF, **options: Any
    ) -> float:
        """Branch and bound. `found` gets each better solution. Returns the bound that was proven.

        HiGHS runs in a thread, since it can go for seconds without calling back.
        """
        stop, solutions, bound = threading.Event(), [], [-INF]

        def poll(event: Any) -> None:
            bound[0] = event.data_out.mip_dual_bound
            event.interrupt(stop.is_set())

        def improved(event: Any) -> None:
            solutions.append(np.array(event.data_out.mip_solution))

        self.set(presolve="on", mip_rel_gap=0.0, mip_abs_gap=1e-7, mip_feasibility_tolerance=1e-8)
        self.set(time_limit=min(seconds, run.remaining + 0.01), **options)
        self.highs.cbMipInterrupt.subscribe(poll)
        self.highs.cbMipImprovingSolution.subscribe(improved)
        thread = threading.Thread(target=self.highs.run)
        thread.start()
        try:
            while thread.is_alive() and not run.over():
                thread.join(0.02)
                while solutions:
                    found(solutions.pop(0))
        finally:
            stop.set()
            thread.join(0.5)
        if thread.is_alive():
            return bound[0]
        self.highs.clearCallbacks()
        info = self.highs.getInfo()
        if info.primal_solution_status == 2:
            found(self.values)
        if self.highs.getModelStatus() == self._status.kOptimal:
            return min(self.value, max(info.mip_dual_bound, self.value - 1e-7))
        return INF if self.infeasible else bound[0]


def _sparse(vectors: Sequence[Vector], count: int) -> tuple[int, Array, Array, Array]:
    sizes = [len(indices) for indices, _ in vectors] or [0] * count
    starts = np.cumsum([0, *sizes], dtype=np.int32)[:-1]
    indices = np.concatenate([[], *(indices for indices, _ in vectors)]).astype(np.int32)
    values = ([c] * len(i) if np.isscalar(c) else c for i, c in vectors)
    return len(indices), starts, indices, np.fromiter(chain.from_iterable(values), float)
