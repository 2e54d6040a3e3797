"""Getting files into and out of a notebook whose server is on another machine."""

import base64
import html
from pathlib import Path
from typing import Any

import ipywidgets as widgets
from IPython.display import HTML

from irpkit.core.errors import InputError
from irpkit.core.files import PathLike, read_bytes, replacing
from irpkit.formats.loading import load


class Uploader(widgets.VBox):
    def __init__(self, folder: PathLike) -> None:
        self.path: Path | None = None
        self._folder, self._status = Path(folder), widgets.HTML()
        self._button = widgets.FileUpload(description="Upload a file", layout={"width": "180px"})
        self._button.observe(self._receive, "value")
        super().__init__([self._button, self._status])

    def _receive(self, _: Any) -> None:
        for file in self._button.value:
            name, copies, self.path = Path(Path(file["name"]).name), 1, None
            target = self._folder / name
            while target.exists():  # an earlier upload may have been edited since
                copies += 1
                target = self._folder / f"{name.stem} ({copies}){name.suffix}"
            try:
                with replacing(target) as scratch:
                    scratch.write_bytes(file["content"])
                text = f"Read {load(target)!r} from {target}. Run the cells below."
                self.path = target
            except InputError as error:
                text = str(error)
            self._status.value = html.escape(text)

    def __repr__(self) -> str:
        return "<upload button: run this cell in JupyterLab to use it>"


def uploader(folder: PathLike = "uploads") -> Uploader:
    """A button that saves a file in `folder` and says whether it can be read. See its `path`."""
    return Uploader(folder)


def download_link(path: PathLike) -> HTML:
    name, content = html.escape(Path(path).name), base64.b64encode(read_bytes(path)).decode()
    return HTML(
        f'<a download="{name}" href="data:application/octet-stream;base64,{content}">Download {name}</a>'
    )
