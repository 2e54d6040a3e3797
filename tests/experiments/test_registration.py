"""Tables of registered tests: their format, what `judge` takes from them, and that rows are only added."""

import shutil
import subprocess
import tomllib
from itertools import product

import pandas as pd
import pytest
from support import ROOT

import irpkit
from irpkit.experiments import Study, paired
from irpkit.experiments.analysis.registration import FOLDER, ranges, read_tests
from irpkit.experiments.reporting.notebook_files import archive_path
from irpkit.experiments.reporting.report import in_short, read_claims
from irpkit.experiments.running.archive import Archive

PAPERS = sorted(path.stem for path in (ROOT / "notebooks").glob("*[0-9].ipynb"))
every_paper = pytest.mark.parametrize("paper", PAPERS)
ROW = """
[T1]
claim = "The short run is <worse>"
section = "4"
main = true
measure = "Its cost in percent above the long run's."
published = 10
error = 0.5
smallest = 1
instances = ["generated-{a,b}{1..2}"]
seeds = ["{7..8}"]
[T1.methods]
short = { method = "search", iterations = 5, removed = 3 }
long = { method = "search", iterations = 50 }
"""
UNTESTABLE = '[T2]\nclaim = "It pleased the drivers"\nsection = "5"\nuntestable = "they were not named"\n'


def runs_with(loss):
    """The row's runs, in which the short ones cost about `loss` percent more."""
    rows = []
    for index, name in enumerate(["generated-a1", "generated-a2", "generated-b1", "generated-b2"]):
        for seed in (7, 8):
            shared = {"instance": name, "seed": seed}
            cost = 100 + loss + (index - 1.5) / 10
            rows.append(
                shared | {"method": "short", "budget_iterations": 5, "removed": 3, "objective": cost}
            )
            rows.append(
                shared | {"method": "long", "budget_iterations": 50, "removed": 9, "objective": 100}
            )
    return pd.DataFrame(rows).assign(solver="search", status="iterations", bound=None, customers=9)


def losses(runs):
    return paired(runs, "short", "long")


@pytest.fixture
def study(tmp_path):
    def make(text=ROW, profile="paper"):
        (tmp_path / "tests.toml").write_text(text, "utf-8")
        return Study("mine", profile, tmp_path, jobs=1, tests=tmp_path / "tests.toml")

    return make


@pytest.mark.parametrize(
    "loss, verdict",
    [
        (10, "holds"),
        (9.2, "holds"),
        (5, "holds, but smaller"),
        (0.5, "not reproduced"),
        (0, "not reproduced"),
    ],
)
def test_the_row_gives_the_size_its_error_and_the_smallest_size(study, loss, verdict):
    runs = runs_with(loss)
    found = study().judge("T1", losses(runs), runs=runs)
    assert (found.verdict, found.registered, found.section, found.main) == (verdict, "T1", "4", True)


@pytest.mark.parametrize(
    "change, words",
    [
        (lambda runs: runs[runs.instance != "generated-b2"], "its instances are others"),
        (lambda runs: runs.assign(seed=runs.seed + 1), "its seeds are others"),
        (lambda runs: runs.drop(index=0), "short lacks some seeds"),
        (lambda runs: runs.assign(removed=4), "short did not run with removed = 3"),
        (lambda runs: runs.assign(budget_iterations=5), "long did not run with iterations = 50"),
        (lambda runs: runs.assign(solver="exact"), "did not run with method = 'search'"),
    ],
)
def test_other_runs_are_exploratory(study, change, words):
    runs = change(runs_with(10))
    found = study().judge("T1", losses(runs), runs=runs)
    assert (found.verdict, found.registered) == ("holds", "") and words in found.basis


def test_an_instance_cannot_be_left_out_of_the_values(study):
    runs = runs_with(10)
    three = losses(runs)[:3]
    for values, count in ((three, 3), (three.reindex(losses(runs).index).to_frame(), 3), (three.mean(), 1)):
        found = study().judge("T1", values, runs=runs)
        assert found.registered == "" and f"its values number {count}, and not 4" in found.basis


def test_a_size_cannot_be_judged_by_its_sign(study):
    runs = runs_with(0.5)
    with pytest.raises(irpkit.InputError, match="no truth values"):
        study().judge("T1", losses(runs) > 0, runs=runs)


def test_a_verdict_is_not_replaced_in_silence(study):
    mine = study()
    runs = runs_with(0)
    mine.judge("T1", losses(runs), runs=runs)
    with pytest.warns(UserWarning, match="T1 was judged before, as 'not reproduced'"):
        mine.judge("T1", losses(runs) + 10, runs=runs)


def test_a_pass_shows_its_caveats(study, tmp_path):
    mine = study()
    runs = runs_with(1)
    mine.judge("T1", losses(runs), runs=runs, note="on easy instances")
    mine.verdicts()
    opening = in_short(tmp_path / "mine")
    assert "**Holds, but smaller.** On easy instances; our effect is 10% of the published one" in opening
    assert "reaches below the smallest size" in opening


@pytest.mark.parametrize("option", ["published", "sensitive", "section", "smallest"])
def test_a_call_cannot_override_its_row(study, option):
    runs = runs_with(0)
    with pytest.raises(irpkit.InputError, match=f"takes {option} from its row"):
        study().judge("T1", losses(runs), runs=runs, **{option: 0})


def test_no_reading_can_be_dropped_or_put_first(study):
    mine = study(ROW.replace("error =", 'readings = ["literal", "ours"]\nerror ='))
    runs = runs_with(10)
    readings = {"literal": losses(runs_with(0)), "ours": losses(runs)}
    assert mine.judge("T1", readings, runs=runs).verdict == "depends on the reading"
    for measured in (readings["ours"], {"ours": readings["ours"]}, dict(reversed(readings.items()))):
        with pytest.raises(irpkit.InputError, match="expected the readings"):
            mine.judge("T1", measured, runs=runs)


@pytest.mark.parametrize(
    "effect, verdict", [(10, "not reproduced"), (0, "inconclusive"), (-5, "inconclusive")]
)
def test_a_control_shows_whether_the_design_can_find_an_effect(study, effect, verdict):
    mine = study(ROW.replace("error =", 'control = "no search"\nerror ='))
    runs = runs_with(0)
    found = mine.judge("T1", losses(runs), runs=runs, control=losses(runs_with(effect)))
    assert found.verdict == verdict and "the control, no search: " in found.measured
    with pytest.raises(irpkit.InputError, match="give control="):
        mine.judge("T1", losses(runs), runs=runs)


def test_an_effect_without_a_size_must_be_able_to_fail(study):
    runs = runs_with(0)
    without_size = ROW.replace("published = 10\nerror = 0.5\n", "")
    assert study(without_size).judge("T1", losses(runs), runs=runs).verdict == "not reproduced"
    with pytest.raises(irpkit.InputError, match="needs `smallest`"):
        study(without_size.replace("smallest = 1\n", "")).judge("T1", losses(runs), runs=runs)


def test_every_row_is_listed_whether_judged_or_not(study, tmp_path):
    again = (
        ROW.replace("T1", "T3").replace("{7..8}", "{9..10}").replace("error =", 'replaces = "T1"\nerror =')
    )
    mine = study(ROW + UNTESTABLE + again)
    runs = runs_with(10).assign(seed=lambda runs: runs.seed + 2)
    mine.judge("T3", losses(runs), runs=runs)
    mine.judge("It is so", losses(runs), runs=runs, section="9")
    mine.verdicts()
    claims = read_claims(tmp_path / "mine")
    assert list(claims.registered) == ["T1", "T2", "T3", ""]
    assert list(claims.verdict) == ["not run", "cannot be tested", "holds", "holds"]
    assert "It replaces T1." in (tmp_path / "mine/registered.md").read_text("utf-8")


def test_a_real_sweep_keeps_to_its_row(study):
    mine = study(ROW.replace('"generated-{a,b}{1..2}"', '"p{12,15,18}"'))
    row = mine.tests["T1"]
    runs = mine.sweep(row.instances, row.methods, seeds=row.seeds, progress=False)
    assert mine.judge("T1", losses(runs), runs=runs).registered == "T1"


@pytest.mark.parametrize(
    "text, words",
    [
        (ROW.replace("smallest = 1", "smalest = 1"), "row T1: unknown key 'smalest'"),
        (ROW.replace("smallest = 1", "smallest = 11"), "row T1: smallest: .* at most 10"),
        (ROW.replace("smallest = 1", ""), "row T1: smallest"),
        (ROW.replace("error = 0.5", "at_most = 3"), "or a limit, not both"),
        (ROW.replace('seeds = ["{7..8}"]', ""), "row T1: the key 'seeds' is missing"),
        (ROW.replace('["{7..8}"]', "7"), "row T1: seeds: expected a list"),
        (ROW.replace("{7..8}", "{8..7}"), "expected a rising range"),
        (ROW.replace("{7..8}", "{1..999999999999}"), "expected a rising range"),
        (ROW + ROW, r"tests.toml: .*line \d+"),
        ("claim = 3", "row claim: expected a heading"),
        (ROW + '[T2]\nruns_of = "T9"', "row T2: .*'T9'"),
        (
            ROW + ROW.replace("T1", "T2").replace("error =", 'replaces = "T1"\nerror ='),
            "shares runs with T1",
        ),
    ],
)
def test_a_bad_table_is_named_with_its_row(study, text, words):
    with pytest.raises(irpkit.InputError, match=words):
        study(text)


def test_names_are_shown_in_ranges():
    names = ["p08", "p09", "p10", "p12", "pr01", "town", "s9 (long)", "s10 (long)", "s11 (base)"]
    assert ranges(names) == "p{08..10}, p12, pr01, town, s{9..10} (long), s11 (base)"
    assert ranges(["s1 (a)", "s1 (b)", "s2 (a)", "s2 (b)"]) == "s{1..2} (a), s{1..2} (b)"


def only_added(before, after):
    earlier, later = (list(tomllib.loads(text).items()) for text in (before, after))
    return later[: len(earlier)] == earlier


def test_an_edited_dropped_or_moved_row_is_noticed():
    assert only_added(ROW, ROW + UNTESTABLE)
    for later in (ROW.replace("published = 10", "published = 5"), UNTESTABLE, UNTESTABLE + ROW):
        assert not only_added(ROW, later)


def git(*words):
    return subprocess.run(["git", "-C", ROOT, *words], capture_output=True, encoding="utf-8").stdout


@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
@every_paper
def test_rows_are_only_added(paper):
    """Every version of the table in git's history is the beginning of today's."""
    path = FOLDER / f"{paper}.toml"
    name = path.relative_to(ROOT).as_posix()
    commits = git("log", "--full-history", "--format=%h", "--", name).split()
    if not commits:
        pytest.skip("needs the table's history in git")
    today = path.read_text("utf-8")
    assert [commit for commit in commits if not only_added(git("show", f"{commit}:{name}"), today)] == []


@every_paper
def test_the_report_lists_each_row_and_has_one_for_each_main_claim(paper):
    tests = read_tests(FOLDER / f"{paper}.toml")
    claims = read_claims(ROOT / "figures" / paper)
    registered = claims[claims.registered != ""]
    assert list(zip(registered.registered, registered.claim, strict=True)) == [
        (name, test.claim) for name, test in tests.items()
    ]
    assert set(claims.claim[claims.main == "True"]) <= set(registered.claim)


@every_paper
def test_a_row_whose_runs_are_archived_has_its_verdict(paper):
    tests = read_tests(FOLDER / f"{paper}.toml")
    claims = read_claims(ROOT / "figures" / paper)
    archived = {(run["instance"], run["seed"]) for run in Archive(archive_path(paper)).runs}
    for name, verdict in zip(claims.registered, claims.verdict, strict=True):
        if name and not tests[name].untestable:
            has_runs = bool(archived & set(product(tests[name].instances, tests[name].seeds)))
            assert has_runs == (verdict != "not run"), name


@every_paper
def test_no_verdict_of_the_report_is_overridden_by_hand(paper):
    assert "sensitive=" not in (ROOT / f"notebooks/{paper}.ipynb").read_text("utf-8")


@every_paper
def test_a_page_has_at_most_2500_words_outside_its_tables(paper):
    lines = (ROOT / "figures" / paper / "README.md").read_text("utf-8").splitlines()
    assert sum(len(line.split()) for line in lines if not line.startswith("|")) <= 2500


@every_paper
def test_a_replaced_row_says_so(paper):
    page = (ROOT / "figures" / paper / "README.md").read_text("utf-8").splitlines()
    for test in read_tests(FOLDER / f"{paper}.toml").values():
        if test.replaces:
            (row,) = (line for line in page if line.endswith(f"| {test.replaces} |"))
            assert f"Replaced by {test.name}." in row
