import numpy as np
import pandas as pd
import pytest
from scipy import stats

import irpkit
from irpkit import viz
from irpkit.experiments import (
    Study,
    association,
    best_setting,
    best_within,
    by_instance,
    claim,
    gap_to_bound,
    in_parts,
    paired,
    stands_out,
    summary,
)
from irpkit.experiments.analysis.judging import judge


def table(**costs):
    """Runs from each method's costs: a row an instance, and a column a seed."""
    rows = [
        {"instance": f"i{index}", "method": method, "seed": seed, "objective": cost, "customers": 50}
        for method, each in costs.items()
        for index, seeds in enumerate(each)
        for seed, cost in enumerate(np.atleast_1d(seeds))
    ]
    return pd.DataFrame(rows).assign(solver="paper", status="finished", bound=np.nan)


def judged(measured, runs=None, **options):
    def labelled(values):
        if isinstance(values, dict):
            return {name: labelled(each) for name, each in values.items()}
        values = pd.Series(values) if isinstance(values, list) else values
        return values.rename(index="i{}".format) if hasattr(values, "index") else values

    runs = table(a=range(1, 21)) if runs is None else runs
    return judge("It is so", labelled(measured), runs=runs, section="1", **options)


@pytest.mark.parametrize(
    "measured, rule, verdict",
    [
        ([4, 5, 6], {"published": 7}, "holds"),  # the interval is 2.52 to 7.48
        ([4, 5, 6], {"published": 1}, "holds"),
        ([4, 5, 6], {"published": 8}, "holds, but smaller"),
        ([-4, -5, -6], {"published": -8}, "holds, but smaller"),
        ([4, 5, 6], {"published": -1}, "not reproduced"),
        ([-1, 0, 1], {"published": 3}, "not reproduced"),  # -2.48 to 2.48
        ([-1, 0, 1], {"published": 2}, "inconclusive"),
        ([-1, 0, 1], {}, "inconclusive"),
        ([4, 5, 6], {}, "holds"),
        ([0, 0, 0], {}, "not reproduced"),
        ([5, 5], {}, "inconclusive"),
        ([5, 5, 5, np.nan], {}, "inconclusive"),
        ([4, 5, 6], {"at_most": 8}, "holds"),
        ([4, 5, 6], {"at_most": 7}, "inconclusive"),
        ([4, 5, 6], {"at_most": 2}, "not reproduced"),
        ([True] * 20, {}, "holds"),
        ([True] * 19 + [False], {}, "not reproduced"),
        ([True] * 9 + [False] * 9, {"at_least": 9}, "holds"),
        ([True] * 4, {"at_least": 9}, "inconclusive"),
        (3.0, {"at_most": 4}, "holds"),
        (3.0, {"published": 3}, "inconclusive"),
        ({"one": [4, 5, 6], "two": [-4, -5, -6]}, {}, "depends on the reading"),
        ({"one": [4, 5, 6], "two": [5, 6, 7]}, {}, "holds"),
        ({"one": [4, 5, 6], "two": [-1, 0, 1]}, {}, "holds"),  # the other is only inconclusive
        ({"one": [-1, 0, 1], "two": [4, 5, 6]}, {}, "inconclusive"),
        ({"one": [-4, -5, -6], "two": [-1, 0, 1]}, {}, "not reproduced"),
        ({"one": [4, 5, 6], "two": [-4, -5, -6]}, {"sensitive": False}, "holds"),
        ([-1, 0, 1], {"published": 3, "sensitive": False}, "inconclusive"),
        ([-1, 0, 1], {"at_most": 9, "sensitive": False}, "inconclusive"),  # it keeps any limit
        ([-1, 0, 1], {"published": 3, "published_error": 0.8}, "not reproduced"),  # √(2.48² + 1.57²) = 2.94
        ([-1, 0, 1], {"published": 3, "published_error": 0.9}, "inconclusive"),  # and 3.05
        ([-4, -5, -6], {"published": 1, "published_error": 0.6}, "inconclusive"),  # theirs may be 0
        ([4, 5, 6], {"published": [7, 8, 9]}, "holds"),
        ([4, 5, 6], {"published": [8, 9, 10]}, "holds, but smaller"),  # 5 + 2.48 √2 = 8.51
        ([4, 5, 6], {"at_most": 2, "published_error": 1}, "inconclusive"),
        ([4, 5, 6], {"at_most": 8, "published_error": 1}, "holds"),
        (pd.DataFrame({"a": [4, 5, 6], "b": [1, 1, 1]}), {"at_most": 8}, "holds"),
        (pd.DataFrame({"a": [9, 9, 9], "b": [1, 1, 1]}), {"at_most": 8}, "not reproduced"),
        (pd.DataFrame({"a": [4, 5, 6], "b": [1, 1, 1]}), {"at_most": 2}, "inconclusive"),  # two tries
    ],
)
def test_the_scale(measured, rule, verdict):
    assert judged(measured, **rule).verdict == verdict


@pytest.mark.parametrize(
    "change, options, words",
    [
        ({}, {"customers": (100, 200)}, "the paper's instances have 100 to 200"),
        ({}, {"seeds": 10}, "it is about 10 runs an instance"),
        ({"status": "seconds"}, {}, "our limit stopped 3"),
        ({"objective": np.nan}, {}, "3 of the runs found nothing"),
    ],
)
def test_unfit_runs_give_no_verdict(change, options, words):
    verdict = judged([4, 5, 6], table(a=[1, 1, 1]).assign(**change), **options)
    assert verdict.verdict == "inconclusive" and words in verdict.basis


def test_a_look_alike_says_nothing_about_the_real_instances():
    runs = table(a=[1, 1, 1], b=[2, 2, 2]).assign(instance=lambda runs: "generated " + runs.instance)
    about = {"measured": paired(runs, "b", "a"), "runs": runs, "section": "1"}
    assert judge("It is so", **about).basis == "3 generated instances of 50 customers"
    assert [judge("It is so", real=real, **about).verdict for real in (False, True)] == [
        "holds",
        "inconclusive",
    ]


def test_a_reason_stands_only_beside_a_difference():
    reasons = [judged([9, 10, 11], published=size, reason="why").reason for size in (20, 10, 6, 2)]
    assert reasons == ["why", "", "", "why"]
    assert "over twice the published" in judged([9, 10, 11], published=2).basis


def test_an_interval_is_shown_within_its_span():
    found = judged([0.7, 0.9, 1.0], unit="", span=(-1, 1))
    assert found.estimates[0].high == 1 and found.measured == "0.87 (0.49 to 1.00, n = 3)"


@pytest.mark.parametrize(
    "options", [{"published": [1]}, {"published": [1, np.nan]}, {"published_error": -1}]
)
def test_a_published_error_needs_data(options):
    with pytest.raises(irpkit.InputError, match="published"):
        judged([4, 5, 6], **options)


def test_seeds_alone_seldom_stand_out():
    rng = np.random.default_rng(0)
    a, b = rng.normal(100, 1, (2, 200, 4))
    assert 2 <= stands_out(table(a=a, b=b), "method").sum() <= 20  # 10 are expected
    assert stands_out(table(a=a, b=b + 10), "method").all()
    assert not stands_out(table(a=a[:, 0], b=b[:, 0] + 10), "method").any()  # one seed shows nothing


def test_effects_share_a_scale_and_every_row_has_a_label():
    verdicts = [
        judged([4, 5, 6], published=10),
        judged({"one": [-0.1, -0.2, -0.3], "two": [1, 2, 3]}, published=-0.2, unit=""),
        judged([4, 5, 6], at_most=8),
        judged([True] * 3),
    ]
    effects, limits = viz.plot_effects(verdicts).figure.axes
    assert [text.get_text() for text in effects.get_yticklabels()] == [
        "It is so",
        "It is so [one]",
        "It is so [two]",
    ]
    dots = [
        line.get_xdata()[0] for ax in (effects, limits) for line in ax.lines if line.get_marker() == "o"
    ]
    assert dots == pytest.approx([0.5, 1, 5 / 8])  # the third lies off the scale, and is an arrow


def test_runs_are_not_observations():
    runs = table(a=[[1, 2, 3], [4, 5, 6]])
    for values in (runs.objective, runs.set_index("instance").objective, list(runs.objective)):
        with pytest.raises(irpkit.InputError, match="one value for each instance"):
            judge("It is so", values, runs=runs, section="1")


@pytest.mark.parametrize(
    "true, verdict",
    [(3, "holds"), (1.5, "holds, but smaller"), (0, "not reproduced"), (-1, "not reproduced")],
)
def test_simulated_effects_get_their_verdict(true, verdict):
    """The published effect is 3%. Instances differ tenfold in cost, and in their effect by 0.5 points."""
    rng, right = np.random.default_rng(0), 0
    for _ in range(100):
        base, effect = rng.uniform(100, 1000, (12, 1)), rng.normal(true, 0.5, (12, 1))
        a, b = (base * rng.normal(1, 0.005, (12, 3)) for _ in range(2))
        runs = table(a=a, b=b * (1 + effect / 100))
        right += judge("", paired(runs, "b", "a"), runs=runs, section="", published=3).verdict == verdict
    assert right >= 93  # a 95% interval misses on one side in 2.5% of the trials


def test_a_placebo_holds_no_more_often_than_chance():
    """Real runs of one method, whose seeds are dealt out as two."""
    instances = [irpkit.generate("mdvrp", customers=30, seed=seed) for seed in range(12)]
    runs = irpkit.sweep(instances, seeds=range(8), iterations=100, jobs=1, progress=False)
    assert (by_instance(runs, how="spread").search > 0).sum() >= 10
    rng, trials, held = np.random.default_rng(0), 300, 0
    for _ in range(trials):
        runs["method"] = np.concatenate([rng.permutation(4 * ["a", "b"]) for _ in instances])
        verdict = judge("", paired(runs, "a", "b"), runs=runs, section="", published=1)
        held += verdict.verdict.startswith("holds")
    assert 0 < held <= stats.binom.ppf(0.99, trials, 0.025)


@pytest.mark.parametrize("third, verdict", [(True, "inconclusive"), (False, "not reproduced")])
def test_an_unsettled_instance_counts_for_neither_side(third, verdict):
    runs = table(a=[[1], [1], [1]])
    wins = pd.Series([True, pd.NA, third], runs.instance, "boolean")
    found = judge("It always wins", wins, runs=runs, section="1")
    assert found.verdict == verdict and found.measured.endswith("of 3, 1 unsettled")


def test_values_by_instance_by_hand():
    runs = table(b=[[12, 12], [30, np.nan], [4, 8]], a=[[9, 11], [20, 20], [5, 5]])
    assert list(by_instance(runs)) == ["b", "a"]
    assert list(paired(runs, "b", "a")) == pytest.approx([20, np.nan, 20], nan_ok=True)
    assert paired(runs, "b", "a", scale="pooled").i0 == pytest.approx(200 / (35 / 3))
    assert by_instance(runs, how="spread").b.i2 == 100
    assert list(best_setting(runs, "method")) == ["a", "a", "a"]
    bounded = runs.assign(bound=3.0, customers=runs.instance.map({"i0": 5, "i1": 9, "i2": 5}))
    gaps = gap_to_bound(bounded, "a", "b")
    assert list(gaps) == pytest.approx([70, 85, 40])
    assert list(summary(bounded, "customers", gap=gaps).gap) == pytest.approx([55, 85])
    assert in_parts(gaps, bounded, "customers").count().to_dict() == {"customers 5": 2, "customers 9": 1}
    with pytest.raises(irpkit.InputError, match="unknown method 'c'"):
        paired(runs, "c", "a")


def test_equal_effort_and_rank_correlation_by_hand():
    runs = table(a=3 * [[9, 8, 7, 6]]).assign(iterations=100)
    best = best_within(runs, pd.Series({"i0": 10, "i1": 280, "i2": 900}))
    assert list(best) == pytest.approx([9, 7, np.nan], nan_ok=True)
    x, y = pd.Series([1, 5, 2, 2, 9]), pd.Series([3, 4, 1, 8, 7])
    assert association(x, y).mean() == pytest.approx(stats.spearmanr(x, y).statistic)
    assert list(association(x, x**3)) == pytest.approx(5 * [1])


def test_old_and_new_claims_share_a_table(tmp_path):
    study, runs = Study("mine", output=tmp_path), table(a=[1, 1, 1], b=[2, 2, 2])
    study.judge("B is <worse>", paired(runs, "b", "a"), runs=runs, section="2")
    study.claims([claim("It is so", "2", 9, at_least=10)])
    saved = pd.read_csv(tmp_path / "mine/claims.csv")
    assert list(saved.verdict) == ["holds", "does not hold"] and {"section", "basis"} <= set(saved)


def test_the_two_values_of_a_flag_can_be_paired():
    runs = table(a=[1, 1, 1], b=[2, 3, 4]).assign(flag=lambda runs: runs.method == "a")
    assert list(paired(runs, False, against=True, by="flag")) == [100, 200, 300]
