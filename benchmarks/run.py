"""The measurements of docs/performance.md: python benchmarks/run.py NAME...

Run nothing else meanwhile. Runs are kept in output/benchmarks.sqlite, so a benchmark resumes.
"""

import resource
import sys
import time
from collections.abc import Callable
from typing import Any

import pandas as pd

import irpkit
from irpkit.experiments import published, with_gaps
from irpkit.problems.irpsd import instance_set as irpsd_set
from irpkit.problems.irpsd.generate import SCENARIOS
from irpkit.problems.minmax import instance_set as minmax_set
from irpkit.problems.petrol import from_solomon as petrol_from_solomon
from irpkit.problems.tmzt import from_solomon
from irpkit.problems.tmzt import instance_set as tmzt_set
from irpkit.problems.tmzt.generate import SETS

BENCHMARKS: dict[str, Callable[[], None]] = {}


def benchmark(function: Callable[[], None]) -> Callable[[], None]:
    BENCHMARKS[function.__name__.replace("_", "-")] = function
    return function


def sweep(instances: Any, methods: Any, seeds: int = 1, **options: Any) -> pd.DataFrame:
    store = "output/benchmarks.sqlite"
    return irpkit.sweep(instances, methods, seeds=range(seeds), store=store, **options)


def by_instance(runs: pd.DataFrame, value: str = "objective") -> pd.DataFrame:
    return runs.groupby(["instance", "method"], sort=False)[value].mean(skipna=False).unstack()


def show(table: pd.DataFrame) -> None:
    print(pd.concat([table, table.agg(["mean", "max"])]).round(3).to_string(), flush=True)


def proven_gaps(instances: Any, search: float, bound: float) -> None:
    runs = sweep(instances, {"search": {"seconds": search}, "bound": {"seconds": bound}})
    table = pd.DataFrame(
        {"cost": by_instance(runs).search, "bound": runs.groupby("instance").bound.max()}
    )
    show(table.assign(gap=100 * (1 - table.bound / table.cost)))


def at_scale(problem: str, seconds: float, **recipe: Any) -> None:
    """One large run in this process. Name it alone, since the peak memory is the process's."""
    instance = irpkit.generate(problem, seed=1, **recipe)
    result = irpkit.solve(instance, seconds=seconds)
    gap = 1 - irpkit.bound(instance, seconds=seconds).value / result.objective
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(
        result,
        f"first plan at {result.trace[0].time:.1f} s, {peak:.2f} GiB, proven gap {gap:.2%}",
        sep="\n",
    )


@benchmark
def mdvrp_search() -> None:
    methods = {f"{s} s": {"method": "search", "seconds": s} for s in (1, 10)}
    show(by_instance(with_gaps(sweep(published("zhang2014-table-2").index, methods, 3)), "gap"))


@benchmark
def mdvrp_paper() -> None:
    show(
        by_instance(
            with_gaps(sweep(published("zhang2014-table-2").index, "paper", seconds=30)), "gap"
        )
    )


@benchmark
def jobs() -> None:
    for count in (2, 1):
        began = time.perf_counter()
        runs = irpkit.sweep(["p15"], seeds=range(60), seconds=1, jobs=count)
        print(
            f"{count}: {time.perf_counter() - began:.1f} s, {runs.iterations.mean():,.0f} iterations a run"
        )


@benchmark
def minmax_gap() -> None:
    proven_gaps(minmax_set("S2", 2)[1::2], search=5, bound=30)


@benchmark
def minmax_paper() -> None:
    instances = minmax_set("S3", 2)[1::2]
    ours = sweep(instances, "search", seconds=5)
    # Nothing can beat a proven bound, so `paper` may stop when it meets one.
    theirs = sweep(instances, "paper", seconds=60, target=ours.set_index("instance").bound)
    table = by_instance(pd.concat([ours, theirs]))
    show(table.assign(gain=100 * (1 - table.search / table.paper)))


@benchmark
def minmax_scale() -> None:
    at_scale("minmax", 10, customers=2000)


@benchmark
def irpsd_gap() -> None:
    proven_gaps(irpsd_set("base", 10), search=10, bound=10)
    proven_gaps([irpsd_set(name, 1)[0] for name in list(SCENARIOS)[1:]], search=30, bound=10)


@benchmark
def irpsd_paper() -> None:
    runs = sweep(irpsd_set("base", 6), {"paper": {}, "bound:paper": {"seconds": 5}})
    cost, time = by_instance(runs).paper, by_instance(runs, "seconds").paper
    show(
        pd.DataFrame(
            {"gap": 100 * (1 - by_instance(runs, "bound")["bound:paper"] / cost), "seconds": time}
        )
    )


@benchmark
def irpsd_scale() -> None:
    at_scale("irpsd", 20, customers=1000, periods=10)


@benchmark
def tmzt_search() -> None:
    instances = [tmzt_set(name, 1)[0] for name in reversed(SETS)]
    runs = sweep(
        instances, {"paper": {"seconds": 300}, "search": {}, "decomposition": {}}, seconds=30
    )
    table = by_instance(runs)
    gains = {
        f"below {name}": 100 * (1 - table.search / table[name])
        for name in ("paper", "decomposition")
    }
    effort = {name: by_instance(runs, name).paper for name in ("iterations", "seconds")}
    show(table.assign(**gains, **effort))


@benchmark
def tmzt_solomon() -> None:
    runs = sweep(
        [from_solomon(irpkit.load(name)) for name in published("solomon-best").index],
        "paper",
        seconds=3,
    )
    print(runs[["vehicles_used", "distance"]].sum(skipna=False).to_string())


@benchmark
def tmzt_scale() -> None:
    at_scale("tmzt", 15, customers=36_000)


@benchmark
def petrol_table() -> None:
    theirs = published("wang2019-table-2")
    instances = [
        petrol_from_solomon(irpkit.load(name.removesuffix(".25"))) for name in theirs.index
    ]
    ours, tabu = (
        sweep(instances, {"search": {"seconds": 1}, "exact": {}}),
        sweep(instances, "paper", 10),
    )
    best = tabu.sort_values("objective").drop_duplicates("instance").set_index("instance")
    table = (by_instance(ours) - 5000).sub(theirs.optimum, axis=0).add_suffix(" above optimum")
    table["proven in"] = by_instance(ours[ours.status == "optimal"], "seconds").exact
    table["paper gap"] = 100 * ((best.objective - 5000) / theirs.optimum - 1)
    show(table.assign(seconds=by_instance(tabu, "seconds").paper))


@benchmark
def petrol_city() -> None:
    cities = [irpkit.generate("petrol", seed=seed) for seed in (1, 2)]
    proven_gaps(cities, search=10, bound=10)
    print(sweep(cities, "paper", seconds=300)[["objective", "vehicles_used", "seconds", "status"]])


@benchmark
def petrol_scale() -> None:
    at_scale("petrol", 10, customers=1000)


if __name__ == "__main__":
    if not sys.argv[1:] or set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"name some of: {' '.join(BENCHMARKS)}")
    for name in sys.argv[1:]:
        print(f"== {name}", flush=True)
        BENCHMARKS[name]()
