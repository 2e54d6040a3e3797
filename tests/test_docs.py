"""The manual's parameter tables, and the notebooks' opening verdicts, are made from the code and the
report. Run this file to rewrite them."""

import dataclasses
import json
import re
import shutil
import subprocess
import sys

import nbformat
import pytest
from support import ROOT

from irpkit.experiments.reporting.report import OPENING, in_sentences, read_claims
from irpkit.problems.registry import problem_named

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PAPERS = sorted((ROOT / "notebooks").glob("*[0-9].ipynb"))
BLOCK = re.compile(r"(<!-- parameters: (\w+) (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def parameter_table(match):
    problem = problem_named(match[2])
    record = problem.recipe if match[3] == "generator" else problem.method(match[3]).parameters
    rows = [
        f"| `{field.name}` | {json.dumps(field.default)} | {field.metadata['help']} |\n"
        for field in dataclasses.fields(record)
    ]
    head = "| Parameter | Default | Meaning |\n| --- | --- | --- |\n"
    return match[1] + head + "".join(rows) + match[4]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_parameter_tables_and_links_are_current(page):
    text = page.read_text(encoding="utf-8")
    assert BLOCK.sub(parameter_table, text) == text, "run: python tests/test_docs.py"
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
        assert (page.parent / target).exists(), target


def opening(path):
    """A paper's notebook begins with the report's verdicts."""
    head = nbformat.read(path, 4).cells[0].source.partition(OPENING)[0] + OPENING
    if (claims := read_claims(ROOT / "figures" / path.stem)) is None:
        return f"{head}\nThe report has no verdicts on this paper yet: `make report NOTEBOOKS={path.stem}`."
    link = f"[the rendered page](../figures/{path.stem}/README.md)"
    lead = f'The verdicts at full size, from {link}, which `profile = "report"` shows here too:'
    return f"{head}\n{lead}\n\n{in_sentences(claims)}"


@pytest.mark.parametrize("path", PAPERS, ids=lambda path: path.stem)
def test_a_notebook_opens_with_the_reports_verdicts(path):
    assert nbformat.read(path, 4).cells[0].source == opening(path), "run: python tests/test_docs.py"


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_examples_run(page, tmp_path):
    examples = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    done = subprocess.run(
        [sys.executable, "-c", "\n".join(examples)], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0 and "failed" not in done.stdout, done.stdout + done.stderr


def test_every_figure_of_the_readme_stands_in_the_report_or_the_performance_page():
    def numbers(text):
        return set(re.findall(r"(?<![\w.])\d(?:[\d,.]*\d)?%?", text))

    readme = (ROOT / "README.md").read_text("utf-8").partition("## Headline figures")[2]
    sources = [(ROOT / page).read_text("utf-8") for page in ("figures/README.md", "docs/performance.md")]
    assert len(numbers(readme)) > 10
    assert numbers(readme) - numbers(" ".join(sources)) == set()


if __name__ == "__main__":
    for page in PAGES:
        page.write_text(BLOCK.sub(parameter_table, page.read_text("utf-8")), "utf-8")
    for path in PAPERS:
        notebook = nbformat.read(path, 4)
        notebook.cells[0].source = opening(path)
        nbformat.write(notebook, path)
