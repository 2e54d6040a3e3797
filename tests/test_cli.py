import json

import pytest

from irpkit.cli import main


@pytest.fixture
def irpkit(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        try:
            status = main(line.split())
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_generate_solve_check(irpkit, tmp_path):
    assert irpkit("generate mdvrp --set customers=12 --set style=cordeau --output i.json")[0] == 0
    assert irpkit("solve i.json --iterations 500 --set removed=4 --output s.json")[0] == 0
    plan = json.loads((tmp_path / "s.json").read_text())
    assert plan["parameters"]["removed"] == 4
    assert irpkit("check i.json s.json")[:2] == (
        0,
        f"feasible, objective {plan['objective']:.10g} (euclidean distances)\n",
    )
    for change, words in [({"objective": 1.5}, "states another"), ({"routes": []}, "not visited")]:
        (tmp_path / "s.json").write_text(json.dumps(plan | change))
        status, out, _ = irpkit("check i.json s.json")
        assert status == 1 and words in out


def test_no_feasible_plan_exits_1(irpkit):
    irpkit("generate mdvrp --set capacity=5 --output i.json")
    status, out, err = irpkit("solve i.json")
    assert (status, out) == (1, "") and "over the capacity" in err


@pytest.mark.parametrize(
    "line, words",
    [
        ("solve nowhere.json", "nowhere.json: no such file"),
        ("solve p12 --seconds soon", "--seconds"),
        ("solve p12 --set removed", "NAME=VALUE"),
        ("solve p12 --set seed=1", "unknown parameter 'seed'"),
        ("solve p12 --seconds 600 --output .", "cannot write"),
        ("check p12 nowhere", "nowhere: cannot read"),
        ("generate mdvpr --output i.json", "did you mean 'mdvrp'"),
        ("reproduce zhang", "did you mean 'zhang2014'"),
    ],
)
def test_bad_input_exits_2_with_one_line(irpkit, line, words):
    status, _, err = irpkit(line)
    assert status == 2 and words in err and err.count("\n") == 1


def test_a_refused_column_names_the_flag_that_passes_it_over(irpkit, tmp_path):
    (tmp_path / "t.csv").write_text("name,x,y,demand,priority\ndepot,0,0,,\nA,1,1,2,1\n", "utf-8")
    command = "show t.csv --problem mdvrp --setting capacity=5"
    status, _, err = irpkit(command)
    assert status == 2 and "--column HEADING=" in err
    assert irpkit(f"{command} --column priority=")[0] == 0
