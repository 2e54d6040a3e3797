"""Linear and mixed-integer programs on HiGHS, within a run's time limit.

HiGHS fixes its number of threads at its first run in each thread of the process, and refuses any
other number there. So every program runs in a thread of its own, and never meets a user's models.
"""

import math
import threading
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from itertools import chain
from typing import Any

import numpy as np

from irpkit.core.distances import Array
from irpkit.core.errors import RangeError, SolverError
from irpkit.core.run import Run

INF = math.inf
LP_SLICE = 0.5  # seconds of simplex between looks at the clock
LARGEST_COST, LARGEST_ENTRY = 1e11, 1e6  # in working units; beyond them HiGHS's tolerances void a proof
FAR_APART = "the instance's {} are too far apart in size"

# The ways in which a run may end. Any other is an error.
SETTLED = ("kOptimal", "kInfeasible")
CUT_SHORT = ("kTimeLimit", "kInterrupt", "kSolutionLimit", "kObjectiveBound")

Vector = tuple[Any, Any]  # indices, and their coefficients or one for all


class Program:
    """A minimisation that can grow, and is solved again from its last basis.

    Whatever HiGHS refuses or fails to solve raises SolverError. A program with numbers that are too large
    proves nothing, and says so to its run.
    """

    def __init__(self) -> None:
        import highspy

        self._highs, self._thread = highspy.Highs(), ThreadPoolExecutor(1, "HiGHS")
        self.doubt = ""  # if set, why its values cannot be trusted as bounds
        self.set(output_flag=False, threads=1, presolve="off")

    def _failure(self, text: str) -> SolverError:
        return RangeError(self.doubt) if self.doubt else SolverError(f"HiGHS {text}")

    def _check_sizes(self, costs: Any = (), entries: Any = ()) -> None:
        if np.abs(costs).max(initial=0) > LARGEST_COST:
            self.doubt = FAR_APART.format("costs")
        if np.abs(entries).max(initial=0) > LARGEST_ENTRY:
            self.doubt = FAR_APART.format("quantities or times")

    def _do(self, action: str, *arguments: Any) -> None:
        if getattr(self._highs, action)(*arguments).name == "kError":
            about = f" {arguments[0]}" if action == "setOptionValue" else ""
            raise self._failure(f"refused {action}{about}")

    def set(self, **options: Any) -> None:
        for name, value in options.items():
            self._do("setOptionValue", name, value)

    def add_columns(
        self,
        costs: Any,
        low: Any = 0.0,
        high: Any = INF,
        entries: Sequence[Vector] | None = None,
        integer: bool = False,
    ) -> Array:
        """Add variables, and return their indices in the shape of `costs`."""
        shape, first = np.shape(costs), self._highs.getNumCol()
        costs, low, high = (np.broadcast_to(x, shape).astype(float).ravel() for x in (costs, low, high))
        count, matrix = len(costs), _sparse(entries or [], len(costs))
        self._check_sizes(costs, matrix[-1])
        self._do("addCols", count, costs, low, high, *matrix)
        added = np.arange(first, first + count, dtype=np.int32)
        if integer:
            self.make_integer(added)
        return added.reshape(shape)

    def make_integer(self, columns: Array) -> None:
        self._do("changeColsIntegrality", len(columns), columns, np.ones(len(columns), np.uint8))

    def add_rows(self, entries: Iterable[Vector], low: Any = -INF, high: Any = INF) -> Array:
        rows, first = list(entries), self._highs.getNumRow()
        low, high = (np.broadcast_to(x, len(rows)).astype(float) for x in (low, high))
        matrix = _sparse(rows, len(rows))
        self._check_sizes(entries=matrix[-1])
        self._do("addRows", len(rows), low, high, *matrix)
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

    def delete_rows(self, rows: Array) -> None:
        self._do("deleteRows", len(rows), rows.astype(np.int32))

    def delete_columns(self, columns: Array) -> None:
        self._do("deleteCols", len(columns), columns.astype(np.int32))

    def set_costs(self, columns: Array, costs: Array) -> None:
        self._do("changeColsCost", columns.size, columns.ravel(), costs.astype(float).ravel())

    def set_bounds(self, columns: Any, low: Any, high: Any) -> None:
        columns = np.ravel(columns).astype(np.int32)
        low, high = (np.broadcast_to(x, len(columns)).astype(float) for x in (low, high))
        self._do("changeColsBounds", len(columns), columns, low, high)

    @property
    def rows(self) -> int:
        return self._highs.getNumRow()

    @property
    def costs(self) -> Array:
        return np.array(self._highs.getLp().col_cost_)

    @property
    def value(self) -> float:
        return self._highs.getObjectiveValue()

    @property
    def simplex_iterations(self) -> int:
        """The work of the last solve, which unlike its seconds does not depend on the machine's load."""
        return max(0, self._highs.getInfo().simplex_iteration_count)

    def _solution(self, part: str) -> Array:
        solution = self._highs.getSolution()
        if not (solution.dual_valid if part.endswith("dual") else solution.value_valid):
            raise self._failure(f"has no valid {part} for its solution")
        return np.array(getattr(solution, part))

    @property
    def values(self) -> Array:
        return self._solution("col_value")

    @property
    def row_values(self) -> Array:
        return self._solution("row_value")

    @property
    def duals(self) -> Array:
        return self._solution("row_dual")

    @property
    def reduced_costs(self) -> Array:
        return self._solution("col_dual")

    @property
    def infeasible(self) -> bool:
        return self._highs.getModelStatus().name == "kInfeasible"

    def _run(self, allowed: tuple[str, ...]) -> str:
        """Run HiGHS, and return how it ended. Call it only in this program's thread."""
        failed = self._highs.run().name == "kError"
        ending = self._highs.getModelStatus().name
        if failed or ending not in allowed:
            raise self._failure(f"failed with the status {ending[1:]}")
        return ending

    def solve(self, run: Run) -> bool:
        """Solve the linear program. False if it is infeasible or the run ends first.

        The simplex method can fail from an old basis. It is then started afresh, and after a second
        failure with presolve.

        """
        failures, run.doubt = 0, run.doubt or self.doubt
        while not run.over():
            self.set(time_limit=self._highs.getRunTime() + min(LP_SLICE, run.remaining + 0.01))
            try:
                ending = self._thread.submit(self._run, (*SETTLED, "kTimeLimit")).result()
            except SolverError:
                if (failures := failures + 1) > 2:
                    raise
                self._do("clearSolver")
                self.set(presolve="on" if failures == 2 else "off")
            else:
                if failures == 2:
                    self.set(presolve="off")
                if ending in SETTLED:
                    return ending == "kOptimal"
        return False

    def solve_integer(
        self, run: Run, found: Callable[[Array], None], seconds: float = INF, **options: Any
    ) -> float:
        """Branch and bound. `found` gets each better solution. Returns the bound that was proven.

        HiGHS can go for seconds without calling back, and is then left to stop on its own.
        """
        if doubt := run.doubt or self.doubt:
            run.doubt = doubt
            return -INF
        stop, solutions, bound = threading.Event(), [], [-INF]

        def poll(event: Any) -> None:
            bound[0] = event.data_out.mip_dual_bound
            event.interrupt(stop.is_set())

        def improved(event: Any) -> None:
            solutions.append(np.array(event.data_out.mip_solution))

        self.set(presolve="on", mip_rel_gap=0.0, mip_abs_gap=1e-7, mip_feasibility_tolerance=1e-8)
        self.set(time_limit=min(seconds, run.remaining + 0.01), **options)
        self._highs.cbMipInterrupt.subscribe(poll)
        self._highs.cbMipImprovingSolution.subscribe(improved)
        running = self._thread.submit(self._run, SETTLED + CUT_SHORT)
        try:
            while not running.done() and not run.over():
                wait([running], 0.02)
                while solutions:
                    found(solutions.pop(0))
        finally:
            stop.set()
            wait([running], 0.5)
        if not running.done():
            return bound[0]
        ending = running.result()
        self._highs.clearCallbacks()
        info = self._highs.getInfo()
        if info.primal_solution_status == 2:
            found(self.values)
        if ending == "kOptimal":
            return min(self.value, max(info.mip_dual_bound, self.value - 1e-7))
        return INF if ending == "kInfeasible" else bound[0]


def _sparse(vectors: Sequence[Vector], count: int) -> tuple[int, Array, Array, Array]:
    sizes = [len(indices) for indices, _ in vectors] or [0] * count
    starts = np.cumsum([0, *sizes], dtype=np.int32)[:-1]
    indices = np.concatenate([[], *(indices for indices, _ in vectors)]).astype(np.int32)
    values = ([c] * len(i) if np.isscalar(c) else c for i, c in vectors)
    return len(indices), starts, indices, np.fromiter(chain.from_iterable(values), float)
