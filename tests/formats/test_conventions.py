import warnings

import pytest
from support import ROOT, data

import irpkit

TEXT = (ROOT / "tests/cases/fleet-in-name.vrp").read_text("utf-8")


@pytest.mark.parametrize(
    "name, comment, x, metric, vehicles, guesses",
    [
        ("E-n5-k2", "(Min no of trucks: 2)", "10", "rounded", 2, 0),
        ("F-n5-k3", "", "10.5", "rounded", 3, 0),
        ("X-n5-k2", "", "10", "rounded", 4, 0),
        ("tai75a", "1618.36", "10", "euclidean", 4, 0),
        ("Golden_9", "", "10", "euclidean", 4, 0),
        ("CMT1", "", "10", "euclidean", 4, 0),
        ("mine", "", "10.5", "euclidean", 4, 1),
        ("mine-k2", "", "10", "rounded", 4, 2),
        ("mine", "Min no of trucks: 2", "10", "rounded", 4, 1),
    ],
)
def test_a_family_has_its_conventions_and_a_guess_is_said(
    tmp_path, name, comment, x, metric, vehicles, guesses
):
    text = TEXT.replace("T-n5-k2", name).replace("(No of trucks: 2)", comment).replace("2 10 0", f"2 {x} 0")
    (path := tmp_path / "file.vrp").write_text(text, "utf-8")
    with warnings.catch_warnings(record=True, action="always") as said:
        instance = irpkit.load(path)
        chosen = irpkit.load(path, metric="truncated", vehicles=9)
    assert (instance.metric, instance.depots[0].vehicles, len(said)) == (metric, vehicles, guesses)
    assert (chosen.metric, chosen.depots[0].vehicles) == ("truncated", 9)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["vrplib/A-n32-k5", "belgium/Antwerp1", "homberger/RC2_10_2"])
def test_published_plans_check_without_a_guess(name):
    verdict = irpkit.check(irpkit.load(data(f"{name}.vrp")), irpkit.load_solution(data(f"{name}.sol")))
    assert verdict.feasible and not verdict.note
