"""The measurements of docs/performance.md: python benchmarks/run.py NAME...

Run nothing else meanwhile. Runs are kept in output/benchmarks.sqlite, so a benchmark resumes.
SEEDS in the environment sets another number of seeds than three. RUN_SECONDS sets the time of a run in
`rich` and `rules`, and SETS, such as "hfvrp vrpb" or "x", chooses among their sets.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import irpkit
from irpkit.experiments import published, register_pyvrp, with_gaps
from irpkit.experiments.analysis.literature import best_known
from irpkit.problems.irp import benchmark_sample
from irpkit.problems.irpsd import instance_set as irpsd_set
from irpkit.problems.irpsd.generate import SCENARIOS
from irpkit.problems.minmax import instance_set as minmax_set
from irpkit.problems.petrol import from_solomon
from irpkit.problems.registry import PROBLEMS
from irpkit.problems.tmzt import instance_set as tmzt_set
from irpkit.problems.tmzt.generate import SETS

SEEDS = int(os.environ.get("SEEDS", 3))
SECONDS = float(os.environ.get("RUN_SECONDS", 10))
SETS_ASKED = os.environ.get("SETS", "").split()
TUNED_ON = ["p08", "p10", "p21", "p23", "pr05", "pr06"]
ROOT = Path(__file__).resolve().parents[1]
RECORDS = Path(__file__).with_name("records")
BENCHMARKS: dict[str, Callable[[], None]] = {}


def benchmark(function: Callable[[], None]) -> Callable[[], None]:
    BENCHMARKS[function.__name__.replace("_", "-")] = function
    return function


def sweep(instances: Any, methods: Any, seeds: int = SEEDS, **options: Any) -> pd.DataFrame:
    store = "output/benchmarks.sqlite"
    return irpkit.sweep(instances, methods, seeds=range(seeds), store=store, **options)


def by_instance(runs: pd.DataFrame, value: str = "objective") -> pd.DataFrame:
    return (
        runs.groupby(["instance", "method"], sort=False)[value].agg(pd.Series.mean, skipna=False).unstack()
    )


def show(table: pd.DataFrame) -> None:
    print(pd.concat([table, table.agg(["mean", "max"])]).round(3).to_string(), flush=True)


def proven_gaps(instances: Any, search: float, bound: float, seeds: int = SEEDS) -> None:
    costs = by_instance(sweep(instances, "search", seeds, seconds=search)).search
    bounds = sweep(instances, "bound", 1, seconds=bound).set_index("instance").bound
    table = pd.DataFrame({"cost": costs, "bound": bounds})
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


def keep_records(runs: pd.DataFrame, pattern: str) -> None:
    """A plan that beats its record by more than the record's rounding is kept in benchmarks/records."""
    for run in runs[runs.objective < runs.best_known * (1 - 5e-6) - 0.005].itertuples():
        instance, path = irpkit.load(run.instance), RECORDS / pattern.format(run.instance)
        print(f"{run.instance}: {run.objective:.2f} beats {run.best_known:.2f}")
        if (
            not path.exists()
            or run.objective < irpkit.check(instance, irpkit.load_solution(path)).objective
        ):
            irpkit.save(run.solution, path, instance)


def mean_gaps(names: str, tuned_on: str, *budgets: float) -> None:
    instances = [*tuned_on.split(), *names.split()]
    runs = with_gaps(sweep(instances, {f"{s} s": {"method": "search", "seconds": s} for s in budgets}))
    show(by_instance(runs, "gap"))
    for groups in (runs.instance.isin(tuned_on.split()).rename("tuned on"), "seed"):
        print(runs.groupby([groups, "method"]).gap.mean().unstack().round(3))


@benchmark
def mdvrp_search() -> None:
    ours = published("zhang2014-table-2").index
    mean_gaps(" ".join(ours.difference(TUNED_ON)), " ".join(TUNED_ON), 1, 10)
    others = published("cordeau-best").index.difference(ours)
    show(by_instance(with_gaps(sweep(others, "search", 1, seconds=10)), "gap"))


@benchmark
def x() -> None:
    tuned_on = "X-n176-k26 X-n294-k50 X-n469-k138 X-n561-k42 X-n837-k142 X-n979-k58"
    mean_gaps("X-n125-k30 X-n237-k14 X-n336-k84 X-n401-k29 X-n670-k130 X-n766-k71", tuned_on, 10, 60)


@benchmark
def belgium() -> None:
    mean_gaps("Brussels1 Flanders2", "Antwerp1 Antwerp2", 60)


@benchmark
def homberger() -> None:
    mean_gaps(
        "",
        " ".join(f"{kind}_10_{n}" for kind in ("C1", "C2", "R1", "R2", "RC1", "RC2") for n in (2, 8)),
        20,
    )


@benchmark
def mdvrptw() -> None:
    mean_gaps("PR12B PR15A PR24B", "PR11A PR17B PR20A", 30)


def at_hand(names: Any) -> list[Any]:
    """The benchmarks whose files are on this machine."""
    instances = []
    for name in names:
        with suppress(irpkit.MissingDataError):
            instances.append(irpkit.load(name, download=False))
    return instances


def gaps_by_set(runs: pd.DataFrame, sets: Any) -> None:
    """A run without a plan has no gap, so such runs are counted."""
    show(by_instance(runs, "gap"))
    gaps = runs.groupby([runs.instance.map(sets).rename("set"), "method"], sort=False).gap
    table = gaps.agg(runs="size", without_plan=lambda gap: gap.isna().sum(), mean="mean", worst="max")
    print(table.round(3).to_string(), flush=True)


@benchmark
def rich() -> None:
    """The instances of the five rich sets that are at hand, beside PyVRP where it is installed."""
    sets = published("rich-best")["set"]
    instances = at_hand(sets.index[sets.isin(SETS_ASKED or sets)])
    methods = ["search", "pyvrp"] if register_pyvrp() else ["search"]
    gaps_by_set(with_gaps(sweep(instances, methods, seconds=SECONDS)), sets)


@irpkit.rule
def weight_limit(route: Any, most: float = 0.0) -> tuple[float, float]:
    return 0.0, max(0.0, route.data.weight[route.customers].sum() - most)


@irpkit.rule
def windows(route: Any, closing: float = 0.0) -> tuple[float, float]:
    """The violation is the time warp: a late vehicle goes on as if it had been in time."""
    clock = 0.0
    late = 0.0
    for k, customer in enumerate(route.customers):
        clock = max(clock + route.arcs[k], route.data.opens[customer])
        late += max(0.0, clock - route.data.closes[customer])
        clock = min(clock, route.data.closes[customer]) + route.data.service[customer]
    return 0.0, late + max(0.0, clock + route.arcs[-1] - closing)


def capacity_as_rule(plain: Any) -> Any:
    weights = [customer.demand for customer in plain.customers]
    empty = plain.replace(customers=[customer.replace(demand=0) for customer in plain.customers])
    name = f"{plain.name} by rule"
    return irpkit.extend(empty, [weight_limit], {"weight": weights}, most=plain.capacity, name=name)


def windows_as_rule(plain: Any) -> Any:
    data = {"opens": [c.ready for c in plain.customers], "closes": [c.due for c in plain.customers]}
    untimed = plain.replace(horizon=None, customers=[c.replace(ready=0, due=None) for c in plain.customers])
    return irpkit.extend(untimed, [windows], data, closing=plain.horizon, name=f"{plain.name} by rule")


@benchmark
def rules() -> None:
    """The capacity of the X instances at hand, and the windows of Solomon's, only as a user's rule."""
    large = published("large-best")
    families = {
        "x": (large.index[large["set"] == "x"], capacity_as_rule),
        "solomon": (published("solomon-best").index, windows_as_rule),
    }
    instances = []
    originals = {}
    sets = {}
    for family in (family for family in families if family in (SETS_ASKED or families)):
        names, restated = families[family]
        for plain in at_hand(names):
            instances.append(instance := restated(plain))
            originals[instance.name] = plain
            sets[instance.name] = family
    runs = sweep(instances, "search", seconds=SECONDS, solutions=True)
    for run in runs[runs.objective.notna()].itertuples():  # the rule must have meant what it replaced
        verdict = irpkit.check(originals[run.instance], [route.customers for route in run.solution.routes])
        assert verdict.feasible and np.isclose(verdict.objective, run.objective), (run.instance, verdict)
    records = {name: best_known(plain) for name, plain in originals.items()}
    gaps_by_set(with_gaps(runs.assign(best_known=runs.instance.map(records))), sets)


@benchmark
def rule_sizes() -> None:
    """The time until a rule is ready, and the memory of a large instance. Run it on its own."""
    irpkit.solve(irpkit.generate("rich", customers=5), iterations=1)
    small, large = (irpkit.generate("mdvrp", customers=n, depots=1, horizon=0) for n in (5, 5000))
    began = time.process_time()
    irpkit.solve(capacity_as_rule(small), iterations=1)
    print(f"a rule is ready after {time.process_time() - began:.1f} s of processor time")
    assert irpkit.solve(capacity_as_rule(large), seconds=10).solution
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"5,000 customers take {peak:.2f} GiB")


@benchmark
def mdvrp_bound() -> None:
    for table in ("cordeau-best", "solomon-best"):
        runs = sweep(published(table).index, "bound", 1, seconds=30).set_index("instance")
        show(runs.assign(below=100 * (1 - runs.bound / runs.best_known))[["below", "seconds"]])


@benchmark
def mdvrp_exact() -> None:
    cordeau = [name for name in published("cordeau-best").index if len(irpkit.load(name).customers) <= 100]
    for names in (cordeau, published("solomon-best").index):
        runs = with_gaps(sweep(names, "exact", 1, seconds=60)).set_index("instance")
        print(runs[["status", "seconds", "objective", "bound", "best_known"]].round(2).to_string())
        print(f"{(runs.status == 'optimal').sum()} of {len(runs)} proven", flush=True)


@benchmark
def regions() -> None:
    methods = {"one, 16 s": {"seconds": 16}, "two, 10 s": {"seconds": 10, "threads": 2}}
    methods = {name: {"method": "search", **options} for name, options in methods.items()}
    show(
        by_instance(
            with_gaps(sweep(["R1_10_2", "RC2_10_2", "Antwerp2", "Brussels1"], methods, jobs=1)), "gap"
        )
    )


@benchmark
def pyvrp() -> None:
    sizes = [(n, capacity) for n in (200, 500, 1000) for capacity in (300, 1500)]
    instances = [irpkit.generate("mdvrp", customers=n, capacity=q, horizon=0, seed=q) for n, q in sizes]
    table = by_instance(sweep(instances, {"search": {"seconds": 2}, "pyvrp": {"seconds": 20}}))
    show(table.assign(gain=100 * (1 - table.search / table.pyvrp)))


@benchmark
def pyvrp_direct() -> None:
    """Our `pyvrp` against PyVRP on its own reading of the same instance, at equal iterations."""
    import pyvrp as direct

    iterations = 2000
    seeds = range(3)
    rows = []
    for rounding, scale, names in (
        ("round", 1, ["X-n125-k30", "X-n176-k26", "X-n294-k50"]),
        ("exact", 1000, ["p04", "p10", "p18", "pr04", "PR11A"]),
        ("dimacs", 10, ["R108", "RC102", "RC203"]),
    ):
        for instance in map(irpkit.load, names):
            with tempfile.TemporaryDirectory() as folder:
                irpkit.save(instance, file := Path(folder, "instance.vrp"))
                data = direct.read(file, rounding)
            for seed in seeds:
                own = direct.solve(data, direct.stop.MaxIterations(iterations), seed, collect_stats=False)
                ours = irpkit.solve(instance, "pyvrp", iterations=iterations, seed=seed, progress=False)
                rows.append((instance.name, own.cost() / scale, ours.objective))
    table = pd.DataFrame(rows, columns=["instance", "direct", "pyvrp"]).groupby("instance").mean()
    show(table.assign(above=100 * (table.pyvrp / table.direct - 1)))


def _measure(problem: str, customers: int) -> str:
    fleet = {"vehicles": customers} if problem == "mdvrp" else {}  # or the generator works one out, slowly
    instance = irpkit.generate(problem, customers=customers, **fleet)
    result = irpkit.solve(instance, seconds=3 + min(customers, 40_000) / 1400)
    first, peak = result.trace[0].time, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    pace = result.iterations / (result.seconds - first)
    return f"{problem} {customers}: first plan at {first:.2f} s, {pace:,.0f} a second, {peak:.2f} GiB"


@benchmark
def sizes() -> None:
    """Name it alone, since a new process starts from its parent's peak memory."""
    largest = {"mdvrp": 360, "minmax": 200, "irpsd": 199, "tmzt": 3600, "petrol": 100}
    cases = [(p, n) for n in (100_000, 10_000) for p in ("mdvrp", "minmax")] + [("mdvrp", 1000)]
    cases += [(p, n * k) for p, n in largest.items() for k in (10, 1)]
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        print(*pool.map(_measure, *zip(*cases, strict=True)), sep="\n")


@benchmark
def jobs() -> None:
    for count in (2, 1):
        began = time.perf_counter()
        runs = irpkit.sweep(["p15"], seeds=range(40), seconds=1, jobs=count)
        print(
            f"{count}: {time.perf_counter() - began:.1f} s, {runs.iterations.mean():,.0f} iterations a run"
        )


@benchmark
def mtsp() -> None:
    """The public instances of up to 3,100 customers that are at hand, with one seed."""
    table = published("mtsp-best")
    instances = at_hand(table.index[table.customers <= 3100])
    runs = with_gaps(sweep(instances, "search", 1, seconds=20, solutions=True))
    keep_records(runs, "{}.json")
    runs = runs.set_index("instance")
    print(runs.gap.round(2).to_string())
    print(runs.groupby(table.proven).gap.agg(["size", "mean", "max"]).round(3))


@benchmark
def minmax_gap() -> None:
    proven_gaps(minmax_set("S2", 2)[1::2], search=5, bound=30)


@benchmark
def irpsd_gap() -> None:
    proven_gaps(irpsd_set("base", 10, min_drop=10), search=10, bound=10)


@benchmark
def irpsd_scenarios() -> None:
    proven_gaps([irpsd_set(name, 1)[0] for name in list(SCENARIOS)[1:]], search=30, bound=10, seeds=1)


@benchmark
def irpsd_scale() -> None:
    at_scale("irpsd", 20, customers=1000, periods=10)


def irp_gaps(name: str, seconds: float) -> None:
    runs = with_gaps(sweep(benchmark_sample(name), "search", 1, seconds=seconds, solutions=True))
    runs["holding"] = runs.instance.str.extract(r"_([HL])\d?$")[0]
    print(runs.pivot_table("gap", "customers", "holding", margins=True).round(3))
    print(
        f"{runs.objective.count()} plans for {len(runs)} instances; the worst gap is {runs.gap.max():.2f}%"
    )
    keep_records(runs, "out_{}.txt")


@benchmark
def irp_small() -> None:
    irp_gaps("small", 10)


@benchmark
def irp_large() -> None:
    irp_gaps("large", 60)


@benchmark
def irp_exact() -> None:
    names = [n for n in benchmark_sample("small") if "n5_" in n or ("n10_" in n and n.endswith("3"))]
    runs = with_gaps(sweep(names, "exact", 1)).set_index("instance")
    print(runs[["status", "seconds", "objective", "bound", "gap"]].round(2).to_string())


@benchmark
def irp_bound() -> None:
    runs = sweep(
        benchmark_sample("small")[43::27] + benchmark_sample("large")[3::9], "bound", 1, seconds=30
    )
    show(runs.assign(below=100 * (1 - runs.bound / runs.best_known)).set_index("instance")[["below"]])


@benchmark
def irp_scale() -> None:
    at_scale("irp", 60, customers=2000, periods=12, vehicles=40)


@benchmark
def irp_sizes() -> None:
    """Name it alone, since the peak memory is the process's."""
    for customers in (500, 2000, 10_000):
        instance = irpkit.generate("irp", seed=1, customers=customers, periods=12, vehicles=customers // 50)
        result, peak = (
            irpkit.solve(instance, seconds=10),
            resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
        )
        print(result, f"first plan at {result.trace[0].time:.1f} s, {peak / 2**20:.2f} GiB")


@benchmark
def rolling_scale() -> None:
    """Name it alone, since the peak memory is the process's."""
    result = irpkit.solve(irpkit.load("dirp-200-20-2"), "rolling", seconds=10)
    print(result, f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB")


@benchmark
def tmzt_search() -> None:
    instances = [tmzt_set(name, 1)[0] for name in reversed(SETS)]
    table = by_instance(sweep(instances, ["search", "decomposition"], seconds=30))
    show(table.assign(gain=100 * (1 - table.search / table.decomposition)))


@benchmark
def tmzt_gap() -> None:
    proven_gaps([tmzt_set(name, 2)[1] for name in ("B2", "B1", "A2", "A1")], search=60, bound=60, seeds=1)


@benchmark
def petrol_table() -> None:
    theirs = published("wang2019-table-2")
    instances = [from_solomon(irpkit.load(name.removesuffix(".25"))) for name in theirs.index]
    exact = sweep(instances, "exact", 1).set_index("instance")
    runs = sweep(instances, "search", 20, seconds=1, target=(exact.objective + 1e-4).to_dict())
    table = exact[["status", "seconds"]].assign(
        above_published=exact.objective - 5000 - theirs.optimum.to_numpy(),
        misses=runs.status.ne("target").groupby(runs.instance).sum(),
    )
    print(table.round(2).to_string())


@benchmark
def petrol_city() -> None:
    cities = [irpkit.generate("petrol", seed=seed) for seed in (1, 2)]
    proven_gaps(cities, search=10, bound=10, seeds=1)


@benchmark
def petrol_scale() -> None:
    at_scale("petrol", 10, customers=1000)


@benchmark
def starts() -> None:
    """The cost (%) above a 2 s plan after a further 0.5 s, from that plan, from part of it, and afresh."""
    table = {}
    for problem in PROBLEMS:
        rows = []
        for seed in range(1, SEEDS + 1):
            instance = irpkit.generate(problem, customers=60 if problem == "irp" else 300, seed=seed)
            first = irpkit.solve(instance, seconds=2)
            plans = {"whole": first, "less a route": first.solution.routes[1:], "afresh": None}
            costs = {
                n: irpkit.solve(instance, seconds=0.5, seed=1, start=p).objective for n, p in plans.items()
            }
            rows.append(100 * (pd.Series(costs, dtype=float) / first.objective - 1))
        table[problem] = pd.DataFrame(rows).mean(skipna=False)
    show(pd.DataFrame(table).T)


def disc(plan: Any, centre: int) -> Any:
    return np.argsort((plan.x - plan.x[centre]) ** 2 + (plan.y - plan.y[centre]) ** 2)[:12]


def nearest(plan: Any, centre: int) -> Any:
    return plan.neighbours[centre, : np.random.randint(5, 16)]


@benchmark
def operators() -> None:
    """The wait for a user's operator, and the pace with it as a share of the usual pace."""
    irpkit.solve(irpkit.generate("mdvrp"), iterations=1)
    for function in (disc, nearest):
        began = time.perf_counter()
        irpkit.solve(irpkit.generate("mdvrp"), iterations=1, removals=function)
        print(f"{function.__name__} is ready in {time.perf_counter() - began:.1f} s")
    settings: dict[str, dict[str, Any]] = {"default": {}, "strings": {"removals": "strings"}}
    settings |= {function.__name__: {"removals": function} for function in (nearest, disc)}
    settings["uncompiled"] = {"removals": irpkit.removal(nearest, compiled=False)}
    settings["user's rule"] = {"acceptance": lambda move: move.candidate < move.current + move.temperature}
    methods = {name: {"method": "search", **setting} for name, setting in settings.items()}
    instances = [irpkit.generate(p, customers=n) for p in ("mdvrp", "minmax", "tmzt") for n in (200, 2000)]
    runs = irpkit.sweep(instances, methods, seeds=range(SEEDS), seconds=1, jobs=1)
    pace = by_instance(runs.assign(pace=runs.iterations / runs.seconds), "pace")
    show(pace.div(pace.default, axis=0).assign(default=pace.default))


@benchmark
def alns() -> None:
    """Iterations a second and gaps with one operator alone, in the package alns and here."""
    from in_alns import Arrays, Lists, in_alns

    def listed(plan: Any, centre: int) -> Any:
        return np.append(plan.neighbours[centre, :11], centre)  # what `disc` finds, without sorting

    for operator in (listed, disc):
        rows = []
        for name, seed in product(("X-n125-k30", "X-n176-k26", "X-n237-k14", "X-n401-k29"), range(SEEDS)):
            instance = irpkit.load(name)
            for state, count in ((Lists, 3000), (Arrays, 10_000)):
                plan, seconds = in_alns(instance, seed, count, state, operator)
                assert (verdict := irpkit.check(instance, plan)).feasible
                rows.append((name, f"alns, {state.__name__.lower()}", count / seconds, verdict.objective))
            for label, descent in (("irpkit, no local search", {"descent": 0}), ("irpkit", {})):
                result = irpkit.solve(instance, seconds=seconds, seed=seed, removals=operator, **descent)
                rows.append((name, label, result.iterations / result.seconds, result.objective))
        runs = pd.DataFrame(rows, columns=["instance", "method", "pace", "objective"])
        runs = with_gaps(runs.assign(best_known=runs.instance.map(best_known)))
        print(operator.__name__, runs.groupby("method", sort=False)[["pace", "gap"]].mean(), sep="\n")


def with_empty_cache(*command: Any, folder: Any = None, again: bool = False) -> list[tuple[float, float]]:
    """The wall and processor seconds of a command, and with `again` those of a second run after it."""
    times = []
    with tempfile.TemporaryDirectory() as cache:
        for _ in range(1 + again):
            with tempfile.TemporaryDirectory() as fresh:
                began, before = time.perf_counter(), sum(os.times()[2:4])
                environment = os.environ | {"NUMBA_CACHE_DIR": cache, "PYTHONPATH": str(folder or ROOT)}
                subprocess.run(command, cwd=fresh, env=environment, check=True)
                times.append((time.perf_counter() - began, sum(os.times()[2:4]) - before))
    return times


@benchmark
def compiling() -> None:
    """Processor seconds of a first `search`. BASELINE in the environment names another checkout to time."""
    code = "import irpkit, sys; irpkit.solve(irpkit.generate(sys.argv[1], customers=5), iterations=1)"
    folders = {"this": ROOT} | ({"baseline": os.environ["BASELINE"]} if "BASELINE" in os.environ else {})
    seconds: dict[str, dict[str, float]] = {name: {} for name in folders}
    for problem, (name, folder) in product(PROBLEMS, folders.items()):
        cold, warm = with_empty_cache(sys.executable, "-c", code, problem, folder=folder, again=True)
        seconds[name][problem] = cold[1] - warm[1]
    show(pd.DataFrame(seconds))
    print(f"irpkit compile: {with_empty_cache(sys.executable, '-m', 'irpkit', 'compile')[0][0]:.0f} s")


@benchmark
def commands() -> None:
    cold, warm = with_empty_cache(sys.executable, "-m", "irpkit", "reproduce", again=True)
    ((tests, _),) = with_empty_cache("make", "-C", ROOT, "test")
    print(f"reproduce: {cold[0]:.0f} s with an empty cache, then {warm[0]:.0f} s; test: {tests:.0f} s")


if __name__ == "__main__":
    if not sys.argv[1:] or set(sys.argv[1:]) - set(BENCHMARKS):
        sys.exit(f"name some of: {' '.join(BENCHMARKS)}")
    register_pyvrp()
    for name in sys.argv[1:]:
        print(f"== {name}", flush=True)
        BENCHMARKS[name]()
