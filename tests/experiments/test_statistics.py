import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from irpkit import viz
from irpkit.experiments import (
    claim,
    compare,
    exponential_fit,
    gains,
    sensitivity,
    time_to_target,
    untestable,
    with_gaps,
)
from irpkit.experiments.analysis.statistics import holm, performance_ratios


def timed(times):
    """Runs that cost 20 at once and 10 at the given time, or never."""
    traces = [[(0, 1, 20)] + [(time, 2, 10)] * (time is not None) for time in times]
    columns = {"method": "$m_", "instance": "i", "seed": range(len(times)), "seconds": 99}
    return pd.DataFrame(columns | {"trace": traces, "objective": [t[-1][2] for t in traces]})


def costs(**methods):
    rows = [(m, i, 0, cost) for m, values in methods.items() for i, cost in enumerate(values)]
    return pd.DataFrame(rows, columns=["method", "instance", "seed", "objective"])


def test_a_missed_target_is_censored_and_counted():
    times = time_to_target(timed([3, None, 1, 2]), 10)
    assert list(times.time) == [1, 2, 3, 99] and list(times.censored) == [False] * 3 + [True]
    assert list(times.probability) == [1 / 8, 3 / 8, 5 / 8, 7 / 8]
    fit = exponential_fit(times).iloc[0]
    assert (fit.runs, fit.reached, fit["median"]) == (4, 3, 2.5) and math.isnan(fit.scale)


def test_the_fit_recovers_exact_quantiles_despite_a_censored_tail():
    exact = [2 - 3 * math.log(1 - (i - 0.5) / 20) for i in range(1, 19)]
    fit = exponential_fit(time_to_target(timed([*exact, None, None]), 10)).iloc[0]
    assert (fit["shift"], fit.scale) == pytest.approx((2, 3))


def test_an_interval_by_hand():
    """1, 2, 3 have standard error 1/sqrt(3), and t with 2 degrees of freedom is 4.3027."""
    runs = pd.DataFrame({"p": 1, "instance": "a", "seed": range(4), "objective": [1, 2, 3, None]})
    row = sensitivity(runs, "p").loc[1]
    assert list(row) == pytest.approx([2, 2 - 2.4841, 2 + 2.4841, 4, 1], abs=1e-4)


def test_differences_between_instances_do_not_widen_an_interval():
    """The pooled variance is 2, on 2 degrees of freedom, so the standard error is sqrt(1/2)."""
    runs = pd.DataFrame({"p": 1, "instance": list("aabb"), "objective": [1, 3, 101, 103]})
    assert sensitivity(runs, "p").high[1] == pytest.approx(52 + 4.3027 * 0.5**0.5, abs=1e-3)


def test_holm_by_hand():
    assert holm([0.01, 0.04, 0.03, 0.6]) == pytest.approx([0.04, 0.09, 0.09, 0.6])


def test_wilcoxon_by_hand():
    """Of 64 sign patterns, one has no losing rank and three have a losing rank sum up to 2."""
    a, b = [100] * 7, [101, 102, 103, 104, 105, None, 100]
    table = compare(costs(a=a, b=b, c=[101, 98, 103, 104, 105, 106, 100]), baseline="a")
    assert table[["better", "equal", "worse"]].to_numpy().tolist() == [[0, 1, 6], [1, 1, 5]]
    assert list(table.p) == pytest.approx([2 / 64, 6 / 64])
    assert list(table["p (Holm)"]) == pytest.approx([4 / 64, 6 / 64])


def test_gaps_and_ratios_by_hand():
    runs = costs(a=[10, 30], b=[12, None]).assign(best_known=[None, 20, None, 20])
    assert list(with_gaps(runs).gap[:3]) == [0, 50, 20]
    assert performance_ratios(runs).to_numpy().tolist() == [[1, 1.2], [1, math.inf]]
    a, b = viz.plot_profile(runs, ax=Figure().subplots()).lines
    assert list(a.get_ydata()) == [1, 1] and list(b.get_ydata()) == [0, 0.5, 0.5]


@pytest.mark.parametrize(
    "measured, rule, verdict",
    [
        ([1, 2, 3], {"at_most": 5}, "holds"),  # the interval is -0.48 to 4.48
        ([1, 2, 3], {"at_most": 4}, "inconclusive"),
        ([1, 2, 3], {"at_least": 5}, "does not hold"),
        ([1, 1], {"at_most": 5}, "inconclusive"),
        ([1, 1, 1, np.nan], {"at_most": 5}, "inconclusive"),
        ([0, 0, 0], {"above": 0}, "does not hold"),
        (9, {"at_least": 9}, "holds"),
        (9, {"at_least": 9, "enough": False}, "inconclusive"),
        (np.nan, {"at_least": 9}, "inconclusive"),
    ],
)
def test_verdicts(measured, rule, verdict):
    assert claim("It is so", "2", measured, **rule).verdict == verdict
    assert untestable("It is so", "2", "no data").verdict == "cannot be tested"


def test_figures_show_the_runs():
    runs = timed([1, 2, 3, 4, 5, None])
    axes = Figure().subplots(3)
    assert list(viz.plot_time_to_target(runs, 10, ax=axes[0]).lines[0].get_xdata()) == [1, 2, 3, 4, 5]
    assert viz.plot_qq(runs, 10, ax=axes[1]).lines[0].get_xdata()[0] == pytest.approx(math.log(12 / 11))
    assert list(viz.plot_bands(runs, ax=axes[2]).lines[0].get_ydata()[[0, -1]]) == [100, 0]
    axes[0].figure.draw_without_rendering()


def test_gains_are_shares_of_the_baselines_cost_where_both_have_plans():
    costs = {"old": [100, 200, 50, 10], "new": [90, 160, 35, None]}
    runs = pd.DataFrame(costs).rename_axis("instance").reset_index()
    runs = runs.melt("instance", var_name="method", value_name="objective")
    row = gains(runs, "old").loc["new"]  # 10%, 20% and 30%; Student's t is 4.303 at two degrees of freedom
    assert row.tolist() == pytest.approx([20, 20 - 43.03 / 3**0.5, 20 + 43.03 / 3**0.5, 3], abs=0.01)
