import ast
import re
import tomllib

import yaml
from support import ROOT

import irpkit

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LAYERS = dict(
    core=0,
    heuristics=1,
    proofs=1,
    policies=1,
    problems=2,
    livemap=3,
    formats=4,
    experiments=5,
    viz=6,
    cli=7,
)


def test_the_conda_environment_has_the_same_limits_and_leaves_the_rest_to_pip():
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    python = "python" + PROJECT["requires-python"]
    assert set(listed[:-1]) <= {python, *PROJECT["dependencies"], "pip"} and "-e ." in listed[-1]["pip"]
    names = {re.match(r"\w+", each)[0] for each in listed[:-1]}
    assert names >= {"ipywidgets", "jupyterlab", "matplotlib", "numba", "numpy", "papermill"}


def test_the_version_has_one_home_and_the_citation_agrees():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert citation["version"] == irpkit.__version__ and "version" not in PROJECT


def test_every_dependency_is_pinned():
    pins = (ROOT / "constraints.txt").read_text().lower().split()
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", pin) for pin in pins)
    needs = PROJECT["dependencies"] + sum(PROJECT["optional-dependencies"].values(), [])
    names = {re.match(r"[\w-]+", need)[0] for need in needs} - {"irpkit"}
    assert names <= {pin.split("==")[0] for pin in pins}


def test_every_compiled_function_says_what_it_does():
    compiled = [
        (f"{path.relative_to(ROOT)}: {node.name}", ast.get_docstring(node))
        for path in (ROOT / "irpkit").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        for each in getattr(node, "decorator_list", ())
        if re.fullmatch(r"kernel|step|inline|(optional_)?hook|\w+\.of\(\w+\)", ast.unparse(each))
    ]
    assert len(compiled) > 200 and [name for name, text in compiled if not text] == []


def test_imports_point_one_way_in_the_form_that_fingerprints_follow():
    for path in (ROOT / "irpkit").rglob("*.py"):
        here = path.relative_to(ROOT).with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                assert not any(name.name.startswith("irpkit") for name in node.names), path
            if not isinstance(node, ast.ImportFrom) or here[1] not in LAYERS:
                continue
            there = node.module.split(".")
            assert node.level == 0, path
            if there[0] == "irpkit" and len(there) > 1:
                assert ROOT.joinpath(*there).with_suffix(".py").is_file(), path
                assert there[1] == here[1] or LAYERS[there[1]] < LAYERS[here[1]], path
                if len(here) > 3 and here[1] == there[1] == "problems":
                    assert there[2] == here[2] or (here[2], there[2]) == ("irp", "mdvrp"), path
