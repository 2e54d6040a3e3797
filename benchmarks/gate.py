"""How often `assert_no_worse` raises a false alarm, and how small a loss it finds.

Each trial draws two disjoint sets of seeds from the same real runs, so any alarm is false. The runs have an
iteration limit, so the figures do not depend on the machine.
"""

import numpy as np
import pandas as pd

import irpkit
from irpkit.experiments import assert_no_worse

INSTANCES = ["p04", "p08", "p15", "pr05", "X-n125-k30", "X-n237-k14"]
SEEDS = 60
TRIALS = 300
SHIFT = 50.0  # in percent. The new costs are lowered by this, so that each check returns its table
ALL = "(all instances)"


def margins(runs: pd.DataFrame, seeds: int, rng: np.random.Generator) -> pd.Series:
    """By how much more each mean cost could rise before the check fails. Below 0, it has failed."""
    order = rng.permutation(SEEDS)
    before = runs[runs.seed.isin(order[:seeds])]
    now = runs[runs.seed.isin(order[seeds : 2 * seeds])]
    lowered = now.objective - SHIFT / 100 * now.instance.map(before.groupby("instance").objective.mean())
    table = assert_no_worse(now.assign(objective=lowered), before).droplevel("method")
    return table["allowed (%)"] - table["rise (%)"] - SHIFT


def measured(runs: pd.DataFrame, alone: bool, seeds: int) -> dict[str, float]:
    rng = np.random.default_rng(0)
    least = []
    on_one = []
    for trial in range(TRIALS):
        name = INSTANCES[trial % len(INSTANCES)]
        found = margins(runs[runs.instance == name] if alone else runs, seeds, rng)
        least.append(found.min())
        on_one.append(min(found[name], len(INSTANCES) * found.get(ALL, np.inf)))
    return {
        "false alarms (%)": 100 * np.mean(np.array(least) < -1e-7),
        "loss on all, found 9 times in 10 (%)": np.quantile(least, 0.9),
        "loss on one, found 9 times in 10 (%)": np.quantile(on_one, 0.9),
    }


if __name__ == "__main__":
    runs = irpkit.sweep(INSTANCES, seeds=range(SEEDS), iterations=20_000, store="output/benchmarks.sqlite")
    runs = runs[["instance", "method", "seed", "objective"]]
    print(
        "Noise (%):",
        runs.groupby("instance").objective.agg(lambda c: 100 * c.std() / c.mean()).round(2).to_dict(),
    )
    rows = {
        (1 if alone else len(INSTANCES), seeds): measured(runs, alone, seeds)
        for alone in (True, False)
        for seeds in (3, 5, 10)
    }
    print(pd.DataFrame(rows).T.rename_axis(["instances", "seeds"]).round(2).to_string())
