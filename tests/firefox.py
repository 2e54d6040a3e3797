"""Firefox under its own protocol Marionette, since Playwright drives only its own build."""

import json
import shutil
import socket
import subprocess
from contextlib import contextmanager

from support import until

PROGRAM = shutil.which("firefox-esr") or shutil.which("firefox")
CONTROL = "\ue009"
ENTER = "\ue007"


class Firefox:
    def __init__(self, stream):
        self.stream = stream
        self.read()
        self.call("NewSession")

    def read(self):
        length = b"".join(iter(lambda: self.stream.read(1) or b":", b":"))
        return json.loads(self.stream.read(int(length)))

    def call(self, command, **arguments):
        text = json.dumps([0, 1, f"WebDriver:{command}", arguments]).encode()
        self.stream.write(b"%d:%b" % (len(text), text))
        self.stream.flush()
        *_, error, answer = self.read()
        assert not error, error
        return answer

    def of(self, selector, expression, index=0):
        """An expression about the element `e`, or None if there is no such element."""
        script = f"const e = document.querySelectorAll(arguments[0])[{index}]; return e && {expression}"
        return self.call("ExecuteScript", script=script, args=[selector])["value"]

    def drag(self, *spots):
        first, *others = [
            {"type": "pointerMove", "x": round(x), "y": round(y), "duration": 50} for x, y in spots
        ]
        steps = [first, {"type": "pointerDown", "button": 0}, *others, {"type": "pointerUp", "button": 0}]
        self.call("PerformActions", actions=[{"type": "pointer", "id": "mouse", "actions": steps}])

    def click(self, selector, index=0):
        box = self.of(
            selector, "(e.scrollIntoView({block: 'nearest'}), e.getBoundingClientRect().toJSON())", index
        )
        self.drag((box["x"] + box["width"] / 2, box["y"] + box["height"] / 2))

    def press(self, *keys):
        """These keys together."""
        steps = [{"type": "keyDown", "value": key} for key in keys]
        steps += [{"type": "keyUp", "value": key} for key in reversed(keys)]
        self.call("PerformActions", actions=[{"type": "key", "id": "keys", "actions": steps}])


@contextmanager
def firefox(profile):
    profile.mkdir()
    (profile / "user.js").write_text('user_pref("marionette.port", 0);\n')
    command = [PROGRAM, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen([*command, "--width", "1366", "--height", "900"]) as process:
        try:
            note = profile / "MarionetteActivePort"
            port = int(until(lambda: note.exists() and note.read_text()))
            with socket.create_connection(("127.0.0.1", port), 120) as link, link.makefile("rwb") as stream:
                yield Firefox(stream)
        finally:
            process.terminate()
