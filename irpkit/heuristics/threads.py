"""One search on several cores: independent runs with different seeds, of which the best counts."""

from collections.abc import Callable
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import wraps
from typing import Any

from irpkit.core.records import setting
from irpkit.core.run import Run

Search = Callable[[Any, Any, Run], None]


def threads_setting() -> Any:
    return setting(1, "Independent searches at a time, each with the whole budget", low=1, high=256)


def threaded(search: Search) -> Search:
    """Kernels release the interpreter's lock, so plain threads are enough."""

    @wraps(search)
    def together(instance: Any, parameters: Any, run: Run) -> None:
        if parameters.threads == 1:
            return search(instance, parameters, run)
        seconds = run.budget.seconds and max(1e-9, run.remaining)
        seeds = [(run.seed + 1_000_003 * index) % 10**12 for index in range(parameters.threads)]
        runs = [Run(run.budget.replace(seconds=seconds, seed=seed)) for seed in seeds]
        for each in runs:
            each.target, each.start, each.keeps_start = run.target, run.start, run.keeps_start

        def gather() -> None:
            leader = min(runs, key=lambda each: each.objective)
            run.iteration = min(each.iteration for each in runs)
            run.usage = leader.usage
            run.offer(leader.objective, leader.plan, insist=True)
            run.prove(max(each.bound for each in runs))

        with ThreadPoolExecutor(len(runs)) as pool:
            futures = [pool.submit(search, instance, parameters, each) for each in runs]
            try:
                while wait(futures, 0.02, FIRST_EXCEPTION).not_done:
                    gather()
                    failed = any(future.done() and future.exception() for future in futures)
                    if failed or (run.over() and run.limit_reached() in ("interrupted", "target")):
                        break
            finally:
                for each in runs:
                    each.stop.set()
        for future in futures:
            future.result()
        gather()

    return together
