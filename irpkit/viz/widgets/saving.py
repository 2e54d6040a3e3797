"""The rows that save what a tab shows: a plan, an instance or a page, and a table or a figure."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import ipywidgets as widgets
import pandas as pd

from irpkit.core.errors import InputError
from irpkit.core.files import replacing, write_text
from irpkit.experiments.reporting.latex import table_source
from irpkit.experiments.reporting.tables import printed, to_csv, to_markdown
from irpkit.formats.saving import own_endings, save, usual_endings
from irpkit.viz.widgets.controls import action_button, as_text, error_text
from irpkit.viz.widgets.drawing import picture
from irpkit.viz.widgets.mapping import LiveMap
from irpkit.viz.widgets.uploading import download_link, unused

MOST_LINKED = 10_000_000  # bytes; a link holds its whole file
FORMAT = re.compile(r"\.[a-z]{2,5}", re.IGNORECASE)  # an ending that names one, unlike ".v2" or ".05"
PRINT_SIZE = (6.0, 3.8)  # inches


class Saver(widgets.VBox):
    """A menu of things to save, a box for the name, and a button. No file is ever overwritten."""

    def __init__(self, things: tuple[str, ...], meaning: str) -> None:
        self.status = widgets.HTML()
        self.what = widgets.Dropdown(options=things, tooltip=meaning, layout={"width": "95px"})
        self.name = widgets.Text(
            tooltip="The file's name or path. Its ending sets the format. No file is ever overwritten",
            layout={"flex": "1", "min_width": "0"},
        )
        self.button = action_button("Save", "Write the file, and offer it for download", self.save)
        self._has_failed = False
        for control in (self.what, self.name):
            control.observe(lambda _: self.suggest(), "value")
        super().__init__([widgets.HBox([self.what, self.name, self.button]), self.status])

    def usual(self) -> tuple[str, tuple[str, ...]]:
        """The file's name without an ending if none is typed, and its possible endings, the usual first."""
        raise NotImplementedError

    def write(self, path: Path) -> str:
        """Write the file, and return any remark on it."""
        raise NotImplementedError

    def suggest(self) -> None:
        """Follow a change, which also makes the last error a thing of the past."""
        stem, endings = self.usual()
        self.name.placeholder = ", ".join([stem + endings[0], *endings[1:]])
        if self._has_failed:
            self.status.value = ""
            self._has_failed = False

    def save(self) -> None:
        try:
            wanted = self._wanted()
            path = unused(wanted)
            remark = f" {wanted.name} was there already, and is kept." * (path != wanted) + self.write(path)
            link = download_link(path).data if path.stat().st_size <= MOST_LINKED else ""
        except Exception as error:
            self.status.value = error_text(error)
            self._has_failed = True
        else:
            self.status.value = as_text(f"Saved the {self.what.value} as {path}.{remark} ", "span") + link
            self._has_failed = False

    def _wanted(self) -> Path:
        stem, endings = self.usual()
        wanted = Path(self.name.value.strip() or stem + endings[0]).expanduser().absolute()
        if wanted.is_dir():
            return wanted / (stem + endings[0])
        if not FORMAT.fullmatch(wanted.suffix):
            return wanted.with_name(wanted.name + endings[0])
        if wanted.suffix.lower() not in endings:
            advice = f"end the name with {' or '.join(endings)}"
            raise InputError(f"{wanted.name}: to save this {self.what.value}, {advice}")
        return wanted


class MapSaver(Saver):
    def __init__(self, shown: LiveMap) -> None:
        self.map = shown
        meaning = "What to save: the plan or the instance on the map, or the map as a page to share"
        super().__init__(("plan", "instance", "page"), meaning)

    def usual(self) -> tuple[str, tuple[str, ...]]:
        instance = self.map.sheet.instance
        what = self.what.value
        stem = re.sub(r"\W+", "-", instance.name)[:80].strip("-") or instance.problem
        if what == "page":
            return f"{stem}-plan", (".html",)
        endings = (*usual_endings(instance.problem, what == "plan"), *own_endings(instance, what == "plan"))
        if what == "instance":
            return stem, endings
        return f"{stem}-plan", tuple(each for each in endings if self._holds_plan(each))

    def _holds_plan(self, ending: str) -> bool:
        """VRPLIB's and TSPLIB's plans name no depots, and a tour is one route."""
        instance: Any = self.map.sheet.instance
        solution = self.map.sheet.solution
        if instance.problem != "mdvrp" or ending not in (".sol", ".tour"):
            return True
        is_tour = solution is not None and sum(bool(route.customers) for route in solution.routes) == 1
        return len(instance.depots) == 1 and (ending == ".sol" or is_tour)

    def write(self, path: Path) -> str:
        instance = self.map.sheet.instance
        if self.what.value == "instance":
            save(instance, path)
            return " It holds only the names of the rules, so keep their code too." * bool(
                instance.functions
            )
        sheet = self.map.with_plan("save")
        save(sheet.solution if sheet.by_hand else sheet.result or sheet.solution, path, instance)
        remark = " The plan is infeasible." * bool(self.map.plans[0]["faults"])
        if path.suffix.lower() in (".csv", ".xlsx"):
            remark += " irpkit cannot load a plan from a table, so save it as .json too."
        if self.what.value == "plan" and instance.name.endswith("(changed)"):
            remark += " It is for a changed instance, so save that too."
        return remark


class StudySaver(Saver):
    """Saves a tab's table, its figure, or the runs behind them."""

    def __init__(
        self,
        stem: str,
        runs: Callable[[], pd.DataFrame],
        table: Callable[[], pd.DataFrame],
        paint: Callable[[Any], Any],
    ) -> None:
        """`runs` raises InputError while there is nothing to save."""
        self._stem = stem
        self._runs = runs
        self._table = table
        self._paint = paint
        meaning = "What to save: the table below, the figure in a quality for print, or a row for each run"
        super().__init__(("table", "figure", "runs"), meaning)
        self.suggest()

    def usual(self) -> tuple[str, tuple[str, ...]]:
        if self.what.value == "runs":
            return f"{self._stem}-runs", (".csv",)
        return self._stem, (".csv", ".tex", ".md") if self.what.value == "table" else (
            ".pdf",
            ".svg",
            ".png",
        )

    def write(self, path: Path) -> str:
        runs = self._runs()
        ending = path.suffix.lower()
        if self.what.value == "figure":
            content = picture(self._paint, PRINT_SIZE, ending[1:], dpi=300)
            with replacing(path) as scratch:
                scratch.write_bytes(content)
        elif self.what.value == "runs":
            write_text(path, to_csv(runs.drop(columns="trace")))
        elif ending == ".tex":
            write_text(path, table_source(printed(self._table(), 2, None), "", "", summary=False))
        else:
            write_text(path, to_csv(self._table()) if ending == ".csv" else to_markdown(self._table()))
        return ""
