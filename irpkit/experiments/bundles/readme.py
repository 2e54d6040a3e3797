"""The page that tells a referee what a bundle holds."""

import pandas as pd

from irpkit.experiments.bundles.manifest import DEFINITIONS, Entry, lacking_code
from irpkit.experiments.reporting.markdown import markdown_table
from irpkit.experiments.reporting.tables import markdown_text

CONTENTS = {
    "runs.csv": "A row for each run, with its label as `method` and its cost as `objective`",
    "instances/": "The instances as JSON. Those from a benchmark keep their authors' terms",
    "plans/": "Each run's plan, which the column `plan_file` names",
    "starts/": "The plans from which runs began",
    "code/": "The authors' own rules, operators, methods and checker",
    "versions.txt": "The software and the processors",
}


def readme(table: pd.DataFrame, entries: list[Entry], files: list[str]) -> str:
    methods = ", ".join(markdown_text(" ".join(str(name).split())) for name in table.method.unique())
    rows = [
        [f"`{name}`", text] for name, text in CONTENTS.items() if any(f.startswith(name) for f in files)
    ]
    rows.append(["`bundle.json`", "Each run's exact settings, for `irpkit verify`"])
    parts = [
        "# Runs made with irpkit",
        f"Runs: {len(entries)}, of which {sum(bool(entry.plan_file) for entry in entries)} found a plan. "
        f"Instances: {len({entry.instance_file for entry in entries})}. Methods: {methods}.",
        markdown_table([["File", "Holds"], *rows]).strip(),
        "To check them, install the irpkit that `versions.txt` names, and run this here:",
        "```sh\nirpkit verify .           # check every plan and its cost\n"
        "irpkit verify . --repeat  # also make the runs again that had an iteration limit\n```",
        "It exits with 1 if anything differs. Times, bounds and best-known costs are taken on trust.",
    ]
    if DEFINITIONS in files:
        parts.append(
            "Some checks and runs need the code in `code/`. It is run only if you add `--run-code`, "
            "and then has all your rights, so read it first. Without that flag, the command says what it "
            "left unchecked."
        )
    for lack, count in lacking_code(entries).items():
        parts.append(
            f"For {count} of the runs, the bundle has no code that can be run: {markdown_text(lack)}."
        )
    return "\n\n".join(parts) + "\n"
