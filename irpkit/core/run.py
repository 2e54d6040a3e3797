"""The driver: one object owns a run's clock, budget, trace and best plan."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any, NamedTuple

from irpkit.core.history import Kind, Recorder, Usage
from irpkit.core.model import TOLERANCE, Solution
from irpkit.core.records import Record, setting
from irpkit.core.scaling import UNSCALED, Units, restored

LONGEST_SLICE = 0.03  # seconds


@dataclass(frozen=True, kw_only=True)
class Budget(Record):
    """When to stop: at the first limit that is reached."""

    seconds: float | None = setting(None, "Limit on the wall time, in seconds", above=0)
    iterations: int | None = setting(None, "Limit on the iterations of the method's main loop", low=1)
    target: float | None = setting(None, "Stop at a plan that costs no more than this")
    seed: int = setting(0, "Seed of the method's random numbers", low=0)


class TracePoint(NamedTuple):
    """A new best plan."""

    time: float
    iteration: int
    objective: float


class Slice(NamedTuple):
    """Work for a kernel: iterations `start` to `end`, or fewer if it reaches `target`.

    Iteration i has gone the share max((i - heated) * pace, clock) of the way from hot to cold. Under an
    iteration budget that does not depend on where slices are cut, which makes such runs repeatable.
    """

    start: int  # the first iteration
    end: int  # the iteration after the last
    pace: float  # the share of the cooling schedule that one iteration covers
    clock: float  # the share of that schedule that the time used has covered
    target: float  # the cost at which to stop
    heated: int = 0  # the iteration at which this cooling began


class Run:
    """What a method sees of the outside: it asks whether time is up and offers what it finds."""

    def __init__(
        self, budget: Budget, watch: Callable[["Run"], object] | None = None, units: Units = UNSCALED
    ) -> None:
        """The method's costs, and so `objective`, `bound` and `target`, are in the working `units`.

        The trace, the notes and the plan are in those of the user.
        """
        self.budget, self.units = budget, units
        self.seed = budget.seed
        self.target = -math.inf if budget.target is None else budget.target / units.cost + TOLERANCE
        self.stop = threading.Event()
        self.iteration = 0
        self.objective = math.inf  # of the incumbent
        self.bound = -math.inf  # the best lower bound so far
        self.trace: list[TracePoint] = []
        self.details: dict[str, Any] = {}
        self.refused = ""  # what was wrong with the last plan of a user's method
        self.excuse = ""  # why the method gave up without a plan
        self.remark = ""  # what to tell the user beside a plan
        self.doubt = ""  # why no further bound of this run can be trusted
        self.start: Any = None  # a plan to begin from, in working units; it may be infeasible or partial
        self.keeps_start = False  # whether enough of it is in order for the search to begin cool
        self._ceiling = math.inf  # its cost, if it is feasible
        self.plan: Callable[[], Any] = lambda: None
        self.recorder: Recorder | None = None  # set where the run may be replayed
        self.usage = Usage()
        self._watch = watch
        self._started = perf_counter()
        self._begun = 0.0  # when the current stage began

    @property
    def elapsed(self) -> float:
        return perf_counter() - self._started

    @property
    def remaining(self) -> float:
        return max(0.0, self._begun + (self.budget.seconds or math.inf) - self.elapsed)

    @property
    def progress(self) -> float:
        """The share of the budget that is used."""
        by_time = (self.elapsed - self._begun) / (self.budget.seconds or math.inf)
        return min(1.0, max(by_time, self.iteration / (self.budget.iterations or math.inf)))

    @property
    def _clock(self) -> float:
        """The share of the time used. Beside an iteration limit it counts only when clearly ahead."""
        share = min(1.0, (self.elapsed - self._begun) / (self.budget.seconds or math.inf))
        return max(0.0, (share - 0.2) / 0.8) if self.budget.iterations else share

    @property
    def cooling(self) -> float:
        """Like `progress`, but the same in every run that has an iteration limit and time to spare."""
        return max(self._clock, self.iteration / (self.budget.iterations or math.inf))

    @property
    def solution(self) -> Solution | None:
        return self.plan()

    def offer(self, objective: float, plan: Callable[[], Solution], insist: bool = False) -> None:
        """Keep a feasible plan if it is the best so far. `plan` may be called much later.

        A method that ranks plans by more than the objective can insist.
        """
        if objective < self.objective - 1e-9 or (insist and objective < self._ceiling + 1e-9):
            if self.units.quantity != 1:
                plan = partial(restored, plan, self.units.quantity)
            if abs(objective - self.objective) > 1e-9:
                cost = float(objective) * self.units.cost
                self.trace.append(TracePoint(self.elapsed, int(self.iteration), cost))
                if self.recorder:
                    self.recorder.offer(self.trace[-1].time, plan)
            self.objective, self.plan = float(objective), plan

    def begin_with(self, plan: Solution, objective: float, worth_keeping: bool) -> None:
        """Set the start, in working units. Its objective is infinite unless it is feasible."""
        self.start, self._ceiling, self.keeps_start = plan, objective, worth_keeping
        self.offer(objective, lambda: plan)

    def note(self, name: str, kind: Kind = "event", value: float = 0.0) -> None:
        """Show one of the method's own quantities in the replay: beside the cost, apart, or as a tick."""
        if self.recorder and math.isfinite(value):
            self.recorder.note(
                self.elapsed, name, kind, value * self.units.cost if kind == "cost" else value
            )

    def prove(self, bound: float) -> None:
        """Keep a lower bound if it is the best so far. Infinity means that no plan exists."""
        if not self.doubt:
            self.bound = max(self.bound, float(bound))

    def limit_reached(self) -> str | None:
        if self.stop.is_set():
            return "interrupted"
        if self.objective <= self.target:
            return "target"
        if self.iteration >= (self.budget.iterations or math.inf):
            return "iterations"
        return "seconds" if self.remaining == 0 else None

    def over(self) -> bool:
        """Whether to stop now. Methods ask several times a second, which also shows progress."""
        if self._watch:
            self._watch(self)
        return self.limit_reached() is not None

    @contextmanager
    def stage(self, share: float, iterations: int | None = None) -> Iterator[None]:
        """Give the block a budget of its own: a share of the time left, and its own iterations."""
        outer, counted = (self.budget, self._begun), self.iteration
        self._begun, self.iteration = self.elapsed, 0
        seconds = self.budget.seconds and max(1e-9, share * (outer[1] + self.budget.seconds - self._begun))
        self.budget = self.budget.replace(
            seconds=seconds, iterations=iterations and min(iterations, 10**12)
        )
        try:
            yield
        finally:
            (self.budget, self._begun), self.iteration = outer, counted

    def aside(self, seconds: float | None) -> "Run":
        """A run for a side task: it has its own time, plan and bound, and is interrupted with this one."""
        side = Run(Budget(seconds=seconds), self._watch and (lambda _: self.over()))
        side.stop = self.stop
        return side

    def slices(self, cycle: int | None = None, fitted: bool = False) -> Iterator[Slice]:
        """Cut the budget into slices. After each, the caller sets `iteration`.

        The first slices are short, so that the trace resolves early progress. At least one is
        given, so that even the smallest budget can yield a plan. With `cycle`, the search cools over
        that many iterations, again and again, instead of once over the budget. If `fitted`, a cooling
        that the budget would cut short goes faster.
        """
        seconds, iterations = self.budget.seconds or math.inf, self.budget.iterations
        count, spent = 1, 0.0  # `spent` is the clock when the search was last heated
        while True:
            began, start = self.elapsed, int(self.iteration)
            count = min(count, iterations - start) if iterations else count
            if cycle:
                heated, pace, clock = start - start % cycle, 1 / cycle, 0.0
                if fitted:
                    spent = self._clock if start == heated > 0 else spent
                    pace = max(pace, 1 / ((iterations or math.inf) - heated))
                    clock = (self._clock - spent) / max(1e-9, 1 - spent)
                yield Slice(start, min(start + count, heated + cycle), pace, clock, self.target, heated)
            else:
                yield Slice(start, start + count, 1 / (iterations or math.inf), self._clock, self.target)
            took = max(self.elapsed - began, 1e-6)
            if self.over():
                return
            wanted = min(LONGEST_SLICE, seconds / 100, self.remaining, max(began / 20, 1e-3))
            count = max(1, min(4 * count, int((self.iteration - start) * wanted / took)))
