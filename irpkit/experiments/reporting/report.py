"""The report: a Markdown page for each notebook of an output folder, and an index of their verdicts."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from irpkit.core.files import write_text
from irpkit.experiments.analysis.scale import VERDICTS
from irpkit.experiments.reporting.claim_tables import COLUMNS, as_markdown, claims_markdown, successors
from irpkit.experiments.reporting.manual import relinked
from irpkit.experiments.reporting.markdown import markdown_table
from irpkit.experiments.reporting.tables import markdown_text, to_markdown
from irpkit.formats.spreadsheets.rows import unguarded

CONTENTS = "contents.json"  # in a study's folder: its profile, budgets and machines
HEADLINE = "headline.txt"  # and its main result
MARK = "irpkit"  # in the metadata of a notebook's output: the Markdown that stands for it on the page
BOX = "irpkit_verdict"  # there too, if it is a verdict, which a page with an opening has in its tables
LIVE = "live"  # the tag of a text that makes sense only with a running kernel
TITLE = "# What reproduces"
PAGE, BACK = "README.md", "[All notebooks](../README.md)"
KEY = (
    "n counts instances. Where a published figure has a ± or an interval, that is our estimate of its "
    "error, at 95%. A named test was registered before its runs; any other verdict is exploratory."
)
HIGHS = " HiGHS is the open solver that irpkit uses for linear and integer programs."
OPENING = "<!-- verdicts -->"  # in a notebook's first cell, before the archived verdicts


def read_claims(folder: Path) -> pd.DataFrame | None:
    if not (file := folder / "claims.csv").exists():
        return None
    claims = pd.read_csv(file, dtype=str, keep_default_na=False, encoding="utf-8").transform(unguarded)
    return claims.reindex(columns=claims.columns.union(list(COLUMNS), sort=False), fill_value="")


def read_headline(folder: Path) -> str:
    return (folder / HEADLINE).read_text("utf-8").strip() if (folder / HEADLINE).exists() else ""


def in_short(folder: Path) -> str:
    """A study's main result, and its main claims with their figures."""
    parts = []
    if headline := read_headline(folder):
        parts.append(f"**What came out.** {as_markdown(headline)}")
    claims = read_claims(folder)
    if claims is not None and len(main := claims[claims.main == "True"]):
        parts.append(claims_markdown(main, "Main claim"))
        parts.append(KEY + HIGHS if claims.basis.str.contains("HiGHS").any() else KEY)
    return "\n\n".join(parts)


def write_page(folder: Path, cells: list[Any]) -> None:
    """An executed notebook's text, with its study's tables, figures and verdicts where they came."""
    if not (folder / CONTENTS).exists():
        return
    study, parts = json.loads((folder / CONTENTS).read_text("utf-8")), []
    has_opening = any(OPENING in cell.source for cell in cells if cell.cell_type == "markdown")
    for cell in cells:
        if cell.cell_type == "markdown" and LIVE not in cell.metadata.get("tags", ()):
            text, opening, _ = cell.source.partition(OPENING)
            parts += [text, in_short(folder) if opening else ""]
        for output in cell.get("outputs", ()):
            metadata = output.get("metadata", {})
            if not (has_opening and metadata.get(BOX)):
                parts.append(metadata.get(MARK, ""))
    if not parts or not parts[0].startswith("# "):
        parts.insert(0, f"# {markdown_text(folder.name)}")
    parts.insert(1, markdown_text(_missing_files(study)))
    machines = "".join(f"\n- {markdown_text(machine)}" for machine in study["machines"])
    parts.append(f"## Runs\n\nProfile `{study['profile']}`.\n{machines}")
    if study["budgets"]:
        budgets = to_markdown(_budgets(pd.DataFrame(study["budgets"])))
        parts.append(f"<details><summary>Runs and their limits</summary>\n\n{budgets}\n</details>")
    page = "\n\n".join(part.strip() for part in [*parts, BACK] if part.strip())
    write_text(folder / PAGE, relinked(page, folder) + "\n")


def _missing_files(study: dict[str, Any]) -> str:
    """A notebook's text speaks of the benchmarks, so its reader must learn which of them it lacked."""
    outcomes = {"replaced": "Replaced by generated look-alikes", "left out": "Left out"}
    sentences = []
    for key, outcome in outcomes.items():
        if names := list(dict.fromkeys(study.get(key, ()))):
            listed = ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")
            sentences.append(f"{outcome}, for want of the benchmark files: {listed}.")
    return " ".join(sentences)


def write_index(output: Path) -> None:
    """It is made from the pages that the folder has, so notebooks can be run one at a time."""
    papers, results, others = [], [], []
    for page in sorted(output.glob(f"*/{PAGE}")):
        if not (text := page.read_bytes().decode(errors="replace")).rstrip().endswith(BACK):
            continue
        name, title = page.parent.name, text.partition("\n")[0].lstrip("# ")
        link = f"[{markdown_text(name)}]({quote(name)}/{PAGE})"
        headline = as_markdown(read_headline(page.parent))
        if (claims := read_claims(page.parent)) is None:
            others.append(f"- {link}: {title}\\\n  {headline}" if headline else f"- {link}: {title}")
            continue
        results.append(f"**{link}: {title}**\\\n{headline}".rstrip("\\\n"))
        is_registered = claims.registered != ""
        if "archived verdict" in claims:
            papers.append((f"{link}, these runs", claims.verdict))
        else:
            is_replaced = successors(claims) != ""
            papers.append((f"{link}, registered", claims.verdict[is_registered & ~is_replaced]))
            papers.append((f"{link}, replaced by a later test", claims.verdict[is_replaced]))
            papers.append((f"{link}, exploratory", claims.verdict[~is_registered]))
        if "archived verdict" in claims:
            papers.append(("↳ archived, at full size", claims["archived verdict"]))
    parts = [
        TITLE,
        "Each page rebuilds a paper's tables and judges its claims on our rebuild of its method. Figures "
        "marked *published* are the papers', all others are measured, and *generated* instances stand in "
        "for ones that were never published.",
        *results,
    ]
    if papers:
        kinds = list(dict.fromkeys([*VERDICTS, *(kind for _, each in papers for kind in each if kind)]))
        rows = [["Paper", *map(str.capitalize, kinds)]]
        for name, each in papers:
            if len(each):
                rows.append([name, *(str((each == kind).sum() or "") for kind in kinds)])
        parts += ["## All claims, by verdict", markdown_table(rows, right=range(1, len(rows[0]))).rstrip()]
        parts.append(
            "A *registered* test was fixed before its runs, and any other verdict is *exploratory*. "
            "An effect *holds* if our 95% interval excludes zero and reaches the published size, and "
            "*holds, but smaller* if it stops short of that. It is *not reproduced* if the interval rules "
            "out that size and not zero, even allowing for the paper's own sampling error, or if it "
            "rules out every size that would matter. It is "
            "*inconclusive* if our runs cannot tell. It *depends on the reading* if one reading of the "
            "paper supports it and another refutes it, and it *cannot be tested* if it rests on data, "
            "a detail or a solver that we do not have."
        )
    parts += ["## Our own studies"] * bool(papers and others) + ["\n".join(others)]
    write_text(index_in(output), "\n\n".join(filter(None, parts)) + "\n")


def index_in(output: Path) -> Path:
    """A README that is somebody's own is left alone."""
    foreign = (output / PAGE).exists() and not (output / PAGE).read_bytes().startswith(TITLE.encode())
    return output / ("REPORT.md" if foreign else PAGE)


def in_brief(output: Path, names: Iterable[str]) -> str:
    """For the terminal: the main results that these notebooks state, and where the report is."""
    lines = []
    profiles = set()
    compared = False
    for folder in (output / name for name in dict.fromkeys(names) if (output / name / PAGE).exists()):
        study = json.loads((folder / CONTENTS).read_text("utf-8")) if (folder / CONTENTS).exists() else {}
        if headline := read_headline(folder):
            lines.append(f"{folder.name}: {headline} {_missing_files(study)}".rstrip())
            profiles.add(study.get("profile"))
            claims = read_claims(folder)
            compared |= claims is not None and "archived verdict" in claims
    if "smoke" in profiles:
        lines.append("\nThe smoke profile only shows that the notebooks run. Its figures mean nothing.")
    elif "quick" in profiles:
        lines.append("\nThese are short runs.")
        if compared:
            lines[-1] += " Each paper's page sets its verdicts beside those of the full-size report."
    lines.append(f"The report is {index_in(output)}, with the notebooks, tables and figures beside it.")
    return "\n" + "\n".join(lines)


def _budgets(sweeps: pd.DataFrame) -> pd.DataFrame:
    """One row for the sweeps that differ only in their instances or settings."""
    time = "mean time (s)"
    keys = [column for column in sweeps if column not in ("runs", time)]
    sweeps[time] *= sweeps.runs
    table = sweeps.groupby(keys, sort=False, dropna=False)[["runs", time]].sum().reset_index()
    return table.assign(**{time: table[time] / table.runs})
