"""What the panels share: one job at a time off the kernel's thread, a status line, and a picture."""

import html
import io
import threading
from collections.abc import Callable
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure

from irpkit.core.errors import InputError

_drawing = threading.Lock()  # matplotlib shares its fonts between figures


class Panel(widgets.VBox):
    """No thread exists until `start`, so a panel is harmless under papermill."""

    def __init__(self, action: str, halt: str) -> None:
        super().__init__()
        narrow = {"width": "110px"}
        self.start_button = widgets.Button(description=action, button_style="primary", layout=narrow)
        self.stop_button = widgets.Button(description=halt, disabled=True, layout=narrow)
        self.progress = widgets.FloatProgress(max=1.0, layout={"width": "150px"})
        self.status = widgets.HTML(layout={"min_height": "30px"})
        self.picture = widgets.Image(format="png", layout={"max_width": "100%", "display": "none"})
        self.buttons = [self.start_button, self.stop_button, self.progress]
        self.start_button.on_click(lambda _: self.start())
        self.stop_button.on_click(lambda _: self.stop())
        self.stopping, self._thread = threading.Event(), threading.Thread()

    def prepare(self) -> Callable[[], None]:
        """Read the controls, and return the work to do."""
        raise NotImplementedError

    def start(self, prepare: Callable[[], Callable[[], None]] | None = None) -> None:
        if not self._thread.is_alive() and (job := self.guarded(prepare or self.prepare)):
            self.stopping.clear()
            self.start_button.disabled, self.stop_button.disabled, self.progress.value = (True, False, 0)
            self._thread = threading.Thread(target=self._work, args=(job,), daemon=True)
            self._thread.start()

    def _work(self, job: Callable[[], None]) -> None:
        self.guarded(job)
        self.start_button.disabled, self.stop_button.disabled = False, True

    def stop(self) -> None:
        self.stopping.set()

    def wait(self) -> None:
        """Block until the job has ended."""
        if self._thread.is_alive():
            self._thread.join()

    def guarded(self, action: Callable[[], Any]) -> Any:
        """An error in a callback would go to Jupyter's log, where nobody looks."""
        try:
            return action()
        except Exception as error:
            cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            self.say(cause, error=True)
            return None

    def say(self, text: str, error: bool = False) -> None:
        style = " style='color: var(--jp-error-color1, #B00)'" if error else ""
        self.status.value = f"<span{style}>{html.escape(text)}</span>"

    def draw(self, paint: Callable[[Figure], Any], into: Any = None, height: float = 4.2) -> None:
        picture, buffer = into or self.picture, io.BytesIO()
        with _drawing:
            figure = Figure((9.5, height), dpi=80, layout="constrained")
            paint(figure)
            figure.savefig(buffer, format="png")
        picture.value, picture.layout.display = buffer.getvalue(), None
