"""The row under the map that saves its plan, its instance, or a page to share."""

import re
from pathlib import Path

import ipywidgets as widgets

from irpkit.core.errors import InputError
from irpkit.formats.saving import own_endings, save, usual_endings
from irpkit.viz.widgets.controls import action_button, as_text, error_text
from irpkit.viz.widgets.mapping import LiveMap
from irpkit.viz.widgets.uploading import download_link, unused

MOST_LINKED = 10_000_000  # bytes; a link holds its whole file


class Saver(widgets.VBox):
    def __init__(self, shown: LiveMap) -> None:
        self.map, self.status = shown, widgets.HTML()
        self.what = widgets.Dropdown(
            options=("plan", "instance", "page"),
            tooltip="What to save: the plan or the instance on the map, or the map as a page to share",
            layout={"width": "95px"},
        )
        self.name = widgets.Text(
            tooltip="The file's name or path. Its ending sets the format. No file is ever overwritten",
            layout={"flex": "1", "min_width": "0"},
        )
        self.button = action_button("Save", "Write the file, and offer it for download", self.save)
        self.what.observe(lambda _: self.suggest(), "value")
        super().__init__([widgets.HBox([self.what, self.name, self.button]), self.status])

    def usual(self) -> tuple[str, tuple[str, ...]]:
        """The file's name if none is typed, and its possible endings, the usual one first."""
        instance, what = self.map.sheet.instance, self.what.value
        own = own_endings(instance, what == "plan")
        endings = (".html",) if what == "page" else (*usual_endings(instance.problem, what == "plan"), *own)
        stem = re.sub(r"\W+", "-", instance.name)[:80].strip("-") or instance.problem
        return stem + "-plan" * (what != "instance") + endings[0], endings

    def suggest(self) -> None:
        name, endings = self.usual()
        self.name.placeholder = ", ".join([name, *endings[1:]])

    def save(self) -> None:
        try:
            path, remark = self._write()
            link = download_link(path).data if path.stat().st_size <= MOST_LINKED else ""
            self.status.value = as_text(f"Saved the {self.what.value} as {path}.{remark} ", "span") + link
        except Exception as error:
            self.status.value = error_text(error)

    def _write(self) -> tuple[Path, str]:
        (name, endings), what, instance = self.usual(), self.what.value, self.map.sheet.instance
        wanted = Path(self.name.value.strip() or name).expanduser().absolute()
        wanted = wanted / name if wanted.is_dir() else wanted.with_suffix(wanted.suffix or endings[0])
        if wanted.suffix.lower() not in endings:
            raise InputError(f"{wanted.name}: to save the {what}, end the name with {' or '.join(endings)}")
        path = unused(wanted)
        remark = f" {wanted.name} was there already, and is kept." * (path != wanted)
        if what == "instance":
            save(instance, path)
            if instance.functions:
                remark += " It holds only the names of the rules, so keep their code too."
            return path, remark
        sheet = self.map.with_plan("save")
        save(
            self.map.sheet.solution if sheet.by_hand else sheet.result or self.map.sheet.solution,
            path,
            instance,
        )
        remark += " The plan is infeasible." * bool(self.map.plans[0]["faults"])
        changed = what == "plan" and instance.name.endswith("(changed)")
        return path, remark + " It is for a changed instance, so save that too." * changed
