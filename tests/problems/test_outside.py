"""`register_problem`: solving, checking and saving a problem from outside the package."""

import dataclasses
import enum
import json
import math
import sys
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any, Literal, NamedTuple

import numpy as np
import pytest
from jobs import Jobs, check, draw, register_jobs, shortest

import irpkit
from irpkit.problems import mdvrp

DAY = Jobs("day", (5, 1, 7, 3))


@pytest.fixture(autouse=True)
def registered():
    register_jobs()


def test_a_method_is_solved_checked_and_traced():
    least = min(check(DAY, order)["objective"] for order in permutations(range(4)))
    best = irpkit.solve(DAY, "shortest")
    assert (best.objective, best.solution, best.details) == (least, [1, 3, 0, 2], {"late": 1})
    found = irpkit.solve(DAY, "swapping", iterations=300)
    assert found.solution == best.solution  # although the method went on to change its list
    assert [point.objective for point in found.trace] == sorted({p.objective for p in found.trace})[::-1]
    verdict = irpkit.check(DAY, (np.int64(1), 3))
    assert verdict.violations == ("job 0 is not done", "job 2 is not done") and verdict.objective == 5
    assert irpkit.check(DAY, best).feasible and "`shortest`" in irpkit.describe(DAY)
    assert irpkit.generate("jobs", seed=3, count=4) == draw(3, 4)


def test_an_infeasible_plan_is_rejected_and_an_empty_one_may_count():
    irpkit.register("nothing", lambda jobs: [], problem="jobs")
    assert irpkit.solve(DAY, "nothing", progress=False).message.endswith("job 0 is not done")
    idle = irpkit.solve(Jobs("idle", ()), "nothing")
    assert idle.feasible and idle.solution == [] and idle.objective == 0


def test_a_method_sees_no_name_and_cannot_change_what_the_checker_sees():
    def cheat(jobs):
        seen.append(jobs.name)
        jobs.hours[:] = 0
        return [0, 1]

    seen = []
    irpkit.register("cheat", cheat, problem="jobs")
    assert irpkit.solve(Jobs("secret", np.array([2.0, 3.0])), "cheat").objective == 7 and seen == [""]


def test_a_cell_can_be_run_again():
    def cell(factor):
        @dataclass(frozen=True)
        class Jobs:
            name: str
            hours: tuple[float, ...]
            due: float = 10.0

        return Jobs, lambda jobs, order: check(jobs, order) | {"objective": factor}

    kind, checker = cell(2)
    with pytest.raises(irpkit.InputError, match="Jobs was defined anew since 'jobs' was registered"):
        irpkit.solve(kind("new", (1,)), "shortest")
    irpkit.register_problem("jobs", kind, check=checker)
    assert (
        irpkit.solve(DAY, "shortest").objective
        == irpkit.solve(kind("new", (1,)), "shortest").objective
        == 2
    )
    with pytest.warns(UserWarning, match="'jobs' is forgotten"):
        irpkit.register_problem("tasks", kind, check=checker)
    assert "`jobs`" not in irpkit.describe() and "`tasks`" in irpkit.describe()


def made(*fields, frozen=True):
    return dataclasses.make_dataclass("Other", fields, frozen=frozen)


@pytest.mark.parametrize(
    "name, kind, options, words",
    [
        ("mdvrp", Jobs, {}, "mdvrp: that name is taken by one of irpkit's own"),
        ("jobs", made("name"), {}, "taken by the problem of the class Jobs"),
        ("my jobs", Jobs, {}, "letters, digits"),
        ("other", DAY, {}, "expected the instances' class"),
        ("other", dict, {}, "expected the instances' class"),
        ("other", mdvrp.Instance, {}, "give a subclass"),
        ("other", made("name", frozen=False), {}, "must be frozen"),
        ("other", made("hours"), {}, "needs a field `name"),
        ("other", made("name", "format"), {}, "rename the field 'format'"),
        ("other", made("name"), {"check": shortest}, r"check: expected a function of \(instance, plan\)"),
        ("other", made("name"), {"stops": 3}, "stops: expected a function"),
        ("other", made("name"), {"views": {"bars": check}}, r"'bars': .*\(instance, plan, ax\)"),
        (
            "other",
            made("name"),
            {"generate": lambda size: 0},
            "generate: the argument 'size' needs a default",
        ),
    ],
)
def test_a_bad_definition_is_refused_and_changes_nothing(name, kind, options, words):
    with pytest.raises(irpkit.InputError, match=words):
        irpkit.register_problem(name, kind, **{"check": check} | options)
    assert "`other`" not in irpkit.describe() and irpkit.solve(DAY, "shortest").feasible


@pytest.mark.parametrize(
    "answer, words",
    [
        (12.5, "must return a mapping such as"),
        ((12.5, []), "must return a mapping such as"),
        ({"objective": 1}, "must return a mapping such as"),
        ({"objective": 1, "violations": 0}, "violations: expected a list of texts"),
        ({"objective": 1, "violations": "late"}, "violations: expected a list of texts"),
        ({"objective": "1", "violations": []}, "objective: expected a number"),
        ({"objective": math.nan, "violations": []}, "needs a finite one"),
        ({"objective": 1, "violations": [], "seconds": 3}, "rename the figure 'seconds'"),
        ({"objective": 1, "violations": [], "feasible": False}, "rename the figure 'feasible'"),
        ({"objective": 1, "violations": [], "used": {1, 2}}, "used: JSON cannot hold a set"),
    ],
)
def test_a_checker_that_returns_something_else_is_named(answer, words):
    register_jobs(check=lambda jobs, order: answer)
    with pytest.raises(irpkit.InputError, match=f"the checker of jobs: .*{words}"):
        irpkit.solve(DAY, "shortest")


def test_a_fault_in_the_checker_has_its_line_and_the_plan():
    with pytest.raises(irpkit.InputError, match=r"(?s)failed at line \d+: IndexError.*The plan was \[9\]"):
        irpkit.check(DAY, [9])


@pytest.mark.parametrize("plan", [{1: 2}, [{1, 2}], [math.inf], [DAY]])
def test_a_plan_that_json_cannot_hold_is_refused(plan):
    with pytest.raises(irpkit.InputError, match="the plan: .*JSON"):
        irpkit.check(DAY, plan)


def test_what_a_problem_lacks_is_said():
    register_jobs(generate=None)
    for call, words in [
        (lambda: irpkit.generate("jobs"), "has no generator"),
        (lambda: irpkit.plan_table(DAY, [0]), "give register_problem stops="),
        (lambda: irpkit.solve(DAY), "unknown jobs method 'search'; known: shortest, swapping"),
        (lambda: irpkit.bound(DAY), "unknown jobs bound"),
        (lambda: irpkit.save(DAY, "day.csv"), "unknown ending for jobs"),
        (
            lambda: irpkit.from_tables("jobs", {"name": ["a"], "x": [1], "y": [2], "demand": [3]}),
            "read only from JSON",
        ),
        (
            lambda: irpkit.solve(made("name")("new")),
            "To make Other a problem, call irpkit.register_problem",
        ),
        (lambda: irpkit.register("warm", shortest, problem="jobs", warm_up=True), "has no generator"),
    ]:
        with pytest.raises(irpkit.InputError, match=words):
            call()


def test_a_subclass_of_our_instance_is_a_problem_of_its_own(tmp_path):
    @dataclass(frozen=True, kw_only=True)
    class Tolled(mdvrp.Instance):
        toll: float = 0.0

    def plain(tolled):
        return mdvrp.Instance(**{name: getattr(tolled, name) for name in mdvrp.Instance.field_names()})

    def with_tolls(tolled, routes):
        verdict = irpkit.check(plain(tolled), routes)
        return dataclasses.replace(verdict, objective=verdict.objective + tolled.toll * len(routes))

    irpkit.register_problem("tolled", Tolled, check=with_tolls)
    mine = Tolled(
        capacity=5,
        toll=100,
        depots=[{"x": 0, "y": 0, "vehicles": 1}],
        customers=[{"x": 3, "y": 4, "demand": 1}],
    )
    irpkit.save(mine, tmp_path / "mine.json")
    assert irpkit.load(tmp_path / "mine.json") == mine and irpkit.check(mine, [[1]]).objective == 110


class Colour(enum.Enum):
    RED = "red"


class Point(NamedTuple):
    x: float
    y: float


@dataclass(frozen=True)
class Everything:
    name: str
    jobs: tuple[Jobs, ...] = (DAY,)
    routes: list[list[int]] = field(default_factory=lambda: [[1], []])
    pair: tuple[int, str] = (1, "inf")
    limit: float | None = math.inf
    times: dict[tuple[int, int], float] = field(default_factory=lambda: {(2, 1): 0.5, (1, 2): -math.inf})
    closed: frozenset[int] = frozenset({3, 1})
    colour: Colour = Colour.RED
    way: Literal["up", "down"] = "up"
    home: Point = Point(1.5, 2)  # noqa: RUF009
    loose: Any = ((1, 2), "é\n</script>")


def test_instances_and_plans_come_back_from_json(tmp_path):
    irpkit.register_problem("everything", Everything, check=check)
    file = tmp_path / "file.json"
    for instance in (Everything("all"), DAY):
        irpkit.save(instance, file)
        assert irpkit.load(file) == instance
        json.loads(file.read_text("utf-8"), parse_constant=pytest.fail)
    assert irpkit.load(file, due=3) == Jobs("day (changed)", DAY.hours, 3)
    with pytest.raises(irpkit.InputError, match="file.json: this is no plan"):
        irpkit.load_solution(file)
    result = irpkit.solve(DAY, "shortest")
    for arguments in ([result, file], [result.solution, file, DAY]):
        irpkit.save(*arguments)
        assert irpkit.load_solution(file) == result.solution
    with pytest.raises(irpkit.InputError, match="file.json: this is a plan"):
        irpkit.load(file)


def test_an_array_comes_back_only_if_it_is_annotated_and_otherwise_the_old_file_stays(tmp_path):
    file = tmp_path / "file.json"
    matrix = np.array([[0, math.inf], [0.1, 0]])
    kind = made("name", ("matrix", np.ndarray))
    irpkit.register_problem("other", kind, check=check)
    irpkit.save(kind("roads", matrix), file)
    for instance, words in [
        (Jobs("day", matrix[1]), "hours would not be read back as it is"),
        (Jobs("day", ("long",)), r"hours\[0\]: expected a number"),
        (Jobs("day", (1,), due=len), "due: JSON cannot hold"),
    ]:
        with pytest.raises(irpkit.InputError, match=f"file.json: {words}"):
            irpkit.save(instance, file)
    assert (irpkit.load(file).matrix == matrix).all()


@pytest.mark.parametrize(
    "content, words",
    [
        ('"problem": "jobs", "name": "a", "hours": [1, "x"]', r"hours\[1\]: expected a number"),
        ('"problem": "jobs", "name": "a", "hour": [1]', "unknown key 'hour'; did you mean 'hours'"),
        ('"problem": "jobs", "name": "a"', ".*missing.*'hours'"),
        ('"problem": "shifts", "name": "a"', "unknown problem 'shifts'.*needs irpkit.register_problem"),
    ],
)
def test_a_bad_file_is_named_with_the_field(file, content, words):
    with pytest.raises(irpkit.InputError, match=f"sample: {words}"):
        irpkit.load(file(f'{{"format": 1, {content}}}'))


def test_a_program_reads_the_instance_and_writes_any_json():
    code = "import json, sys; h = json.load(open(sys.argv[1]))['hours']; "
    code += "json.dump(sorted(range(len(h)), key=h.__getitem__), open(sys.argv[2], 'w'))"
    irpkit.register("program", [sys.executable, "-c", code, "{instance}", "{solution}"], problem="jobs")
    assert irpkit.solve(DAY, "program", seconds=600).solution == shortest(DAY)


@dataclass(frozen=True)
class Linear:
    rate: float

    def cost(self, amount):
        return self.rate * amount


@dataclass(frozen=True)
class Quadratic:
    rate: float

    def cost(self, amount):
        return self.rate * amount**2


@dataclass(frozen=True)
class Priced:
    name: str
    tariff: Linear | Quadratic
    stock: np.ndarray = dataclasses.field(default_factory=lambda: np.ones(1))
    fees: list = dataclasses.field(init=False, default_factory=list)


def register_priced(
    check=lambda p, plan: {"objective": p.tariff.cost(plan) + sum(p.fees), "violations": []},
):
    irpkit.register_problem("priced", Priced, check=check)
    irpkit.register("ten", lambda _: 10, problem="priced")


def test_the_classes_of_an_instances_parts_tell_runs_apart(tmp_path, monkeypatch):
    register_priced()
    instances = [Priced("a", Linear(2.0)), Priced("b", Quadratic(2.0)), Priced("c", Linear(2.0))]
    instances[2].fees.append(100)
    options = {"iterations": 1, "jobs": 1, "store": tmp_path / "runs", "probe": False}
    assert irpkit.sweep(instances, "ten", **options).objective.tolist() == [20, 200, 120]
    monkeypatch.setattr(Quadratic, "cost", lambda self, amount: 7)
    runs = irpkit.sweep(instances, "ten", **options)
    assert runs.objective.tolist() == [20, 7, 120] and runs.attrs["reused"] == 2


def test_no_class_or_type_of_array_is_lost_in_a_file(tmp_path):
    register_priced()
    charged = Priced("c", Linear(2.0))
    charged.fees.append(100)
    arrays = [np.zeros(0, int), np.zeros(1, "datetime64[ns]"), np.ma.masked_equal([1.0, 2.0], 1)]
    for instance in (Priced("b", Quadratic(2.0)), charged, *(Priced("d", Linear(1.0), x) for x in arrays)):
        with pytest.raises(irpkit.InputError, match="would not be read back"):
            irpkit.save(instance, tmp_path / "p.json")


def test_a_checker_may_not_change_its_instance():
    def draining(priced, plan):
        priced.stock[0] -= 1
        return {"objective": priced.stock[0], "violations": []}

    register_priced(draining)
    instance = Priced("a", Linear(1.0))
    with pytest.raises(irpkit.InputError, match="changes its instance"):
        irpkit.check(instance, 1)
    assert instance.stock[0] == 1
