"""The report: one Markdown page of all that the notebooks of an output folder have shown."""

import json
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from irpkit.core.files import write_text
from irpkit.experiments.tables import markdown_text, to_markdown
from irpkit.experiments.task import processor, versions

CONTENTS = "contents.json"  # in a study's folder: its profile, budgets, tables, figures and claims


def write_report(output: Path, titles: dict[str, str]) -> None:
    """`titles` has a heading for each study's name, in order. Studies that never ran are left out."""
    files = {name: output / name / CONTENTS for name in titles}
    studies = {name: json.loads(file.read_text("utf-8")) for name, file in files.items() if file.exists()}
    studies = dict(sorted(studies.items(), key=lambda study: not study[1]["claims"]))
    claims = [{"paper": name} | claim for name, study in studies.items() for claim in study["claims"]]
    parts = [
        "# What reproduces",
        f"Written by `irpkit reproduce` on {markdown_text(processor())} with {versions()}.",
        "Figures marked *published* are the papers', all others are measured, and instances named "
        "*generated* stand in for ones that were never published.",
    ]
    if claims:
        table = pd.DataFrame(claims)
        counts = ", ".join(f"{verdict}: {count}" for verdict, count in table.verdict.value_counts().items())
        parts += [
            "## Claims",
            "A mean is followed by its 95% interval and the number of observations. A claim is "
            "inconclusive if that interval straddles its rule, or if the runs were too few or too short. "
            f"In all, {counts}.",
            to_markdown(table),
        ]
    for name, study in studies.items():
        parts += [f"## {name}: {titles[name]}", *_section(output / name, study)]
    target = output / "README.md"
    if target.exists() and not target.read_bytes().startswith(parts[0].encode()):
        target = output / "REPORT.md"  # that README is somebody's own
    write_text(target, "\n\n".join(part.strip() for part in parts) + "\n")


def _section(folder: Path, study: dict[str, Any]) -> list[str]:
    parts = [f"Profile `{study['profile']}`."]
    for kind, name, caption in study["items"]:
        if kind == "figure":
            text = markdown_text(caption.replace("`", ""))
            parts.append(f"![{text}]({quote(f'{folder.name}/{name}.png')})\n\n{text}")
        elif name != "claims":
            parts.append((folder / f"{name}.md").read_text("utf-8"))
    if study["budgets"]:
        budgets = to_markdown(pd.DataFrame(study["budgets"]))
        parts.append(f"<details><summary>Runs and their limits</summary>\n\n{budgets}\n</details>")
    return parts
