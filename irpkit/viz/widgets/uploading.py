"""Getting files into and out of a notebook whose server is on another machine."""

import base64
import html
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets
from IPython.display import HTML

from irpkit.core.errors import InputError
from irpkit.core.files import MOST_BYTES, PathLike, read_bytes, replacing, write_text
from irpkit.formats.loading import load
from irpkit.livemap.page import script

CHOSEN = ".chosen"  # in the folder: the name of the last upload, which a new kernel must still know


def unused(path: Path) -> Path:
    """The path, or if a file has it, the first free one of "name (2)", "name (3)" and so on."""
    target, copies = path, 1
    while target.exists():
        copies += 1
        target = path.with_stem(f"{path.stem} ({copies})")
    return target


class UploadButton(anywidget.AnyWidget):
    """Receives a file in pieces. `value` then holds its name and content, as in ipywidgets' FileUpload."""

    _esm = script("upload.js")
    disabled = traitlets.Bool().tag(sync=True)
    value: Any = traitlets.Any(())

    def __init__(self, say: Callable[..., None], disabled: bool) -> None:
        super().__init__(disabled=disabled)
        self._say = say
        self._content = bytearray()
        self.on_msg(self._receive)

    def _receive(self, _: Any, piece: dict[str, Any], buffers: list[Any]) -> None:
        name = piece["name"]
        if piece["start"] == 0:
            self._content = bytearray()
        if piece["start"] != len(self._content):  # of a file that another has overtaken
            return
        fault = piece.get("error")
        if piece["size"] > MOST_BYTES:
            fault = f"it is larger than the limit of {MOST_BYTES // 10**6} MB"
        if not fault:
            self._content += buffers[0] if buffers else b""
        if not fault and len(self._content) < piece["size"]:
            self._say(f"Uploading {name}: {len(self._content) / piece['size']:.0%}.")
            self.send({"next": len(self._content)})
            return
        self.send({})
        if fault:
            self._say(f"{name} was not uploaded: {fault}", failed=True)
        else:
            self.value = [{"name": name, "content": self._content}]
            self.value = ()
        self._content = bytearray()


class Uploader(widgets.VBox):
    def __init__(self, folder: PathLike, instead: PathLike | None, options: dict[str, Any]) -> None:
        self._folder, self._instead, self._options = Path(folder), instead, options
        self._latest: Path | None = None  # counts even where it could not be saved
        self._status = widgets.HTML()
        self._button = UploadButton(self._say, disabled=bool(instead))
        self._forget = widgets.Button(description="Forget the upload")
        self._button.observe(self._receive, "value")
        self._forget.on_click(self._forget_upload)
        super().__init__([widgets.HBox([self._button, self._forget]), self._status])
        self._show()

    @property
    def path(self) -> Path | None:
        """The file named in its stead, or the last upload. A bad one too, so that loading it fails."""
        if self._instead:
            return Path(self._instead)
        chosen = self._folder / CHOSEN
        return self._latest or (self._folder / read_bytes(chosen).decode() if chosen.exists() else None)

    def _receive(self, _: Any) -> None:
        for file in self._button.value:
            self._latest = target = unused(self._folder / (Path(file["name"]).name.lstrip(".") or "upload"))
            try:
                write_text(self._folder / CHOSEN, target.name)
                with replacing(target) as scratch:
                    scratch.write_bytes(file["content"])
            except InputError as error:
                self._say(str(error), failed=True)
            else:
                self._show()

    def _forget_upload(self, _: Any) -> None:
        self._latest = None
        (self._folder / CHOSEN).unlink(missing_ok=True)
        self._show()

    def _show(self) -> None:
        path = self.path
        self._forget.disabled = bool(self._instead) or not path
        if self._instead or not path:
            self._say(f"Uploads are off while a path is given: {path}" if path else "No file is uploaded.")
            return
        try:
            with warnings.catch_warnings(action="ignore"):
                self._say(f"Read {load(path, **self._options)!r} from {path}. Run the cells below.")
        except InputError as error:
            self._say(str(error), failed=True)

    def _say(self, text: str, failed: bool = False) -> None:
        style = "white-space: pre-wrap; line-height: 1.4; padding: 6px;"
        style += " background: #FDD; color: #700; border-left: 4px solid #C00" * failed
        text = html.escape("Error: " * failed + text)
        self._status.value = (
            f"<div role='{'alert' if failed else 'status'}' class='tex2jax_ignore mathjax_ignore' "
            f"style='{style}'>{text}</div>"
        )

    def __repr__(self) -> str:
        return "<upload button: run this cell in JupyterLab to use it>"


def uploader(folder: PathLike = "uploads", *, instead: PathLike | None = None, **options: Any) -> Uploader:
    """Make a button that uploads a file to the notebook's server, and says whether `load` can read it.

    folder: where uploads are saved. No file there is overwritten.
    instead: a path to use in place of any upload. It turns the button off.
    **options: those of `load`.

    Returns the widget. Its `path` is the last upload, also after a restart of the kernel, or None before
    the first and after "Forget the upload" is pressed.

    >>> from irpkit.viz import uploader
    >>> uploader(instead="day.csv").path.name
    'day.csv'
    """
    return Uploader(folder, instead, options)


def download_link(path: PathLike) -> HTML:
    """Make a link that downloads a file from the notebook's server. To show it, end a cell with it.

    path: the file. The link holds its whole content, and so enlarges the notebook.

    Returns the link as HTML. Raises InputError if the file cannot be read.

    >>> from irpkit.viz import download_link
    >>> download_link(irpkit.experiments.template("mdvrp.csv")).data
    '<a download="mdvrp.csv" ...>Download mdvrp.csv</a>'
    """
    name, content = html.escape(Path(path).name), base64.b64encode(read_bytes(path)).decode()
    return HTML(
        f'<a download="{name}" href="data:application/octet-stream;base64,{content}">Download {name}</a>'
    )
