"""The report: one Markdown page of all that the notebooks of an output folder have shown."""

import json
import re
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from irpkit.core.files import write_text
from irpkit.experiments.reporting.tables import markdown_text, to_markdown

CONTENTS = "contents.json"  # in a study's folder: its profile, budgets, tables, figures and claims
MARK = "irpkit"  # in the metadata of a notebook's output: which table or figure it shows
TITLE = "# What reproduces"


def keep_prose(folder: Path, cells: list[Any]) -> None:
    """Add to a study's contents what its executed notebook says: at the top, and before each item."""
    if not (folder / CONTENTS).exists():
        return
    prose, waiting = {}, list[str]()
    for index, cell in enumerate(cells):
        if cell.cell_type == "markdown" and index == 0:
            prose["opening"] = re.sub(r"\A#.*", "", cell.source)
        elif cell.cell_type == "markdown":  # a heading ends a part that showed nothing
            waiting = [f"#{cell.source}"] if cell.source.startswith("#") else [*waiting, cell.source]
        for output in cell.get("outputs", ()):
            if item := output.get("metadata", {}).get(MARK):
                prose[item], waiting = "\n\n".join(waiting), []
    study = json.loads((folder / CONTENTS).read_text("utf-8"))
    write_text(folder / CONTENTS, json.dumps(study | {"prose": prose}))


def write_report(output: Path, titles: dict[str, str]) -> None:
    """`titles` has a heading for each study's name, in order. Studies that never ran are left out."""
    files = {name: output / name / CONTENTS for name in titles}
    studies = {name: json.loads(file.read_text("utf-8")) for name, file in files.items() if file.exists()}
    studies = dict(sorted(studies.items(), key=lambda study: not study[1]["claims"]))
    parts = [
        TITLE,
        "Written by `irpkit reproduce`. Figures marked *published* are the papers', all others are "
        "measured, and instances named *generated* stand in for ones that were never published.",
        " · ".join(f"[{markdown_text(name)}](#{quote(name)})" for name in studies),
        *_claims([{"paper": name} | claim for name, study in studies.items() for claim in study["claims"]]),
    ]
    for name, study in studies.items():
        heading = f'<a id="{quote(name)}"></a>\n\n## {markdown_text(name)}: {titles[name]}'
        parts += [heading, *_section(output / name, study)]
    target = output / "README.md"
    if target.exists() and not target.read_bytes().startswith(TITLE.encode()):
        target = output / "REPORT.md"  # that README is somebody's own
    write_text(target, "\n\n".join(part.strip() for part in parts if part.strip()) + "\n")


def _claims(claims: list[dict[str, str]]) -> list[str]:
    if not claims:
        return []
    table = pd.DataFrame(claims)[["paper", "claim", "verdict", "published", "measured", "rule"]]
    counts = ", ".join(f"{verdict}: {count}" for verdict, count in table.verdict.value_counts().items())
    return [
        "## Claims",
        "The verdicts are on our rebuilds of the methods. A mean is followed by its 95% interval and the "
        "number of observations. A claim is inconclusive if that interval straddles its rule, or if the "
        f"runs were too few or too short. In all, {counts}.",
        to_markdown(table.assign(claim=table.claim.str.replace("`", ""))),
    ]


def _section(folder: Path, study: dict[str, Any]) -> list[str]:
    prose, machines = study.get("prose", {}), "; ".join(study.get("machines", ()))
    where = f", run on {markdown_text(machines)}" if machines else ""
    parts = [prose.get("opening", ""), f"Profile `{study['profile']}`{where}."]
    for kind, name, caption in study["items"]:
        parts.append(prose.get(f"{kind} {name}", ""))
        if kind == "figure":
            text = markdown_text(caption.replace("`", ""))
            parts.append(f"![{text}]({quote(f'{folder.name}/{name}.png')})\n\n{text}")
        elif name == "claims":
            parts.append("The verdicts stand [at the top](#claims).")
        else:
            parts.append((folder / f"{name}.md").read_text("utf-8"))
    if study["budgets"]:
        budgets = to_markdown(_budgets(pd.DataFrame(study["budgets"])))
        parts.append(f"<details><summary>Runs and their limits</summary>\n\n{budgets}\n</details>")
    return parts


def _budgets(sweeps: pd.DataFrame) -> pd.DataFrame:
    """One row for the sweeps that differ only in their instances or settings."""
    time = "mean time (s)"
    keys = [column for column in sweeps if column not in ("runs", time)]
    sweeps[time] *= sweeps.runs
    table = sweeps.groupby(keys, sort=False, dropna=False)[["runs", time]].sum().reset_index()
    return table.assign(**{time: table[time] / table.runs})
