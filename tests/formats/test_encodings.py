import os
import subprocess
import sys

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0", "PYTHONIOENCODING": ""}
SCRIPT = """
import contextlib, os, pandas, irpkit
from irpkit.cli import main
from irpkit.experiments import read_runs, save_table

name = "\\u0141\\u00f3d\\u017a"
instance = irpkit.generate("mdvrp", customers=4, depots=1).replace(name=name)
for ending in ("vrp", "json", "csv", "xlsx"):
    irpkit.save(instance, f"city.{ending}")
    assert irpkit.load(f"city.{ending}").name == name
for ending in ("sol", "res", "json", "csv", "xlsx"):
    assert main(["solve", "city.vrp", "--iterations", "9", "--output", f"plan.{ending}"]) == 0
irpkit.sweep([instance], iterations=9, jobs=1, store="runs")
save_table(read_runs("runs")[["instance"]], "table", name)
assert all(name.encode() in open(f"table.{ending}", "rb").read() for ending in ("csv", "md", "tex"))
with contextlib.suppress(irpkit.InputError):  # where the system cannot spell it
    irpkit.save(instance, f"{name}.vrp")
with contextlib.suppress(irpkit.InputError):
    irpkit.sweep([instance], iterations=9, jobs=1, store=name)
typed = os.fsdecode(name.encode()) + ".txt"
assert main(["generate", "mdvrp", "--set", "depots=1", "--set", "horizon=0", "--output", typed]) == 0
assert irpkit.load(typed).name == name
"""


def test_no_file_depends_on_the_locale(tmp_path):
    """Python itself reports each file that is opened without an encoding."""
    command = [sys.executable, "-X", "warn_default_encoding", "-c", SCRIPT]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | ASCII, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    unnamed = [line for line in done.stderr.splitlines() if b"EncodingWarning" in line]
    assert [line for line in unnamed if b"-packages" not in line or b"vrplib" in line] == []
