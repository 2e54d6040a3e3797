import subprocess
import sys
from types import SimpleNamespace

import irpkit
from irpkit.core.machine import processor, versions


def test_stored_runs_name_the_version_of_the_running_code():
    assert versions().startswith(f"irpkit {irpkit.__version__}, numpy ")


def test_an_apple_chip_is_named(monkeypatch):
    def sysctl(command, **options):
        assert command[1:] == ["-n", "machdep.cpu.brand_string"]
        return SimpleNamespace(stdout="Apple M2 Pro\n")

    monkeypatch.setattr("platform.machine", lambda: "arm64")
    monkeypatch.setattr(subprocess, "run", sysctl)
    monkeypatch.setattr(sys, "platform", "darwin")
    assert processor.__wrapped__() == "Apple M2 Pro (arm64)"
