"""What the panels share: one job at a time off the kernel's thread, a status line, code and a picture."""

import threading
from collections.abc import Callable, Iterable
from typing import Any

import ipywidgets as widgets

from irpkit.core.problem import Method
from irpkit.core.progress import announcing
from irpkit.core.user_functions import UserFunction, functions_in
from irpkit.experiments.running.grid import Planned
from irpkit.problems.solving import compile_method
from irpkit.viz.widgets.controls import action_button, as_text, error_text
from irpkit.viz.widgets.drawing import picture

USERS_COMPILING = 2.0  # roughly the seconds that a user's function takes to compile


class Panel(widgets.VBox):
    """No thread exists until `start`, so a panel is harmless under papermill."""

    def __init__(self, action: str, meaning: str, halt: str) -> None:
        super().__init__()
        self.start_button = action_button(action, meaning, self.start, button_style="primary")
        self.stop_button = action_button(halt, "End now, and keep what was found", self.stop, disabled=True)
        self.start_button.layout.min_width = "70px"
        self.progress = widgets.FloatProgress(max=1.0, layout={"width": "30px", "flex": "1"})
        self.status, self.code = widgets.HTML(layout={"min_height": "24px"}), widgets.HTML()
        self.picture = widgets.Image(format="png", layout={"max_width": "100%", "display": "none"})
        self.code.layout.display = "none"
        showing = action_button("Show the code", "This as Python; press again to hide it", self.toggle_code)
        self.buttons = [self.start_button, self.stop_button, self.progress, showing]
        self.stopping, self._thread = threading.Event(), threading.Thread()

    def prepare(self) -> Callable[[], None]:
        """Read the controls, and return the work to do."""
        raise NotImplementedError

    def source(self) -> str:
        """The last job as Python, or before any the next one."""
        raise NotImplementedError

    def toggle_code(self) -> None:
        self.code.layout.display = None if self.code.layout.display else "none"
        self.update_code()

    def update_code(self) -> None:
        if not self.code.layout.display:
            self.code.value = as_text(self.guarded(self.source) or "", "pre")

    @property
    def busy(self) -> bool:
        return self.start_button.disabled

    def start(self, prepare: Callable[[], Callable[[], None]] | None = None) -> None:
        if not self.busy and (job := self.guarded(prepare or self.prepare)):
            self.stopping.clear()
            self.start_button.disabled, self.stop_button.disabled, self.progress.value = (True, False, 0)
            self._thread = threading.Thread(target=self._work, args=(job,), daemon=True)
            self._thread.start()

    def _work(self, job: Callable[[], None]) -> None:
        self.guarded(job)
        self.update_code()
        self.start_button.disabled, self.stop_button.disabled = False, True
        self.guarded(self.ended)

    def ended(self) -> None:
        """Called when a job has ended, and the buttons are free again."""

    def stop(self) -> None:
        self.stopping.set()

    def wait(self) -> None:
        """Block until the job has ended."""
        if self._thread.is_alive():
            self._thread.join()

    def guarded(self, action: Callable[[], Any]) -> Any:
        """Do the action, and show any error in the status line. Jupyter would only log it, unseen."""
        try:
            return action()
        except Exception as error:
            self.status.value = error_text(error)
            return None

    def say(self, text: str, error: bool = False) -> None:
        self.status.value = error_text(text) if error else as_text(text)

    def get_ready(self, problem: str, name: str, method: Method, functions: Iterable[UserFunction]) -> None:
        """Load the user's functions and a method's kernels, with a clock if they must be compiled."""

        def show(text: str, share: float) -> None:
            self.say(f"{text}.")
            self.progress.value = share

        self.say("Getting ready.")
        for function in functions:
            with announcing(f"your {function.kind} {function.name}", USERS_COMPILING, show):
                function.prepare()
        compile_method(problem, name, method, show)
        self.progress.value = 0

    def get_ready_for(self, planned: list[Planned]) -> None:
        """`get_ready` for each method of a sweep."""
        tasks = {(run.task.instance.problem, run.task.name, run.task.method): run.task for run in planned}
        for needed, task in tasks.items():
            self.get_ready(*needed, [*task.instance.functions, *functions_in(task.parameters)])

    def draw(self, paint: Callable[[Any], Any], height: float = 4.2) -> None:
        self.picture.value = picture(paint, (8.0, height))
        self.picture.layout.display = None
