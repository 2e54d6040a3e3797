"""bundle.json, which says what a bundle's files are, and how each run was made."""

import dataclasses
import hashlib
import json
import os
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.files import located, read_text
from irpkit.core.plain import from_plain

FORMAT = 1
NAME = "bundle.json"
DEFINITIONS = "code/definitions.py"


@dataclass(frozen=True)
class Entry:
    """One run."""

    run: int  # its number in runs.csv
    cells: dict[str, str]  # its row of runs.csv
    figures: dict[str, float]  # the numbers that it found besides its cost, such as each rule's share
    problem: str
    solver: str
    parameters: dict[str, Any]
    budget: dict[str, Any]
    status: str
    instance_file: str
    plan_file: str  # empty if the run found no plan
    start_file: str  # empty if it began from none
    rules: list[str]  # the names of the instance's rules
    check_setup: str  # the function in DEFINITIONS that a check needs, if any
    run_setup: str  # the one that the run needs besides
    check_lacks: str  # why the bundle lacks code that a check needs, if it does
    run_lacks: str  # the same for the run


@dataclass(frozen=True)
class Manifest:
    format: int
    versions: str
    files: dict[str, str]  # all that `export` wrote, each with its hash
    runs: list[Entry]

    def to_json(self) -> str:
        return json.dumps(dataclasses.asdict(self), indent=1, ensure_ascii=False) + "\n"


def lacking_code(entries: list[Entry]) -> Counter[str]:
    """Each cause for which the bundle lacks code, with the number of runs that it concerns."""
    return Counter(filter(None, (entry.check_lacks or entry.run_lacks for entry in entries)))


def read_manifest(folder: Path) -> Manifest:
    if not (folder / NAME).is_file():
        raise InputError(f"{folder}: this is no bundle, since it has no {NAME}")
    text = read_text(folder / NAME)
    with located(folder / NAME):
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(f"not valid JSON: {error}") from None
        version = content.get("format") if isinstance(content, dict) else None
        if version != FORMAT:
            newer = isinstance(version, int) and version > FORMAT
            raise InputError(
                f"format {version} is newer; upgrade irpkit" if newer else "this is no bundle's"
            )
        try:
            return from_plain(Manifest, content)
        except InputError as error:
            raise InputError(
                re.sub(r"\w+.__init__\(\) missing .*: ", "it lacks the key ", str(error))
            ) from None


def hash_of_file(content: bytes) -> str:
    """git may change the line ends."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def inside(folder: Path, name: str) -> Path:
    """A file that a bundle names. It must not lead out of the folder, by a link either."""
    if "\0" in name or not Path(os.path.realpath(folder / name)).is_relative_to(os.path.realpath(folder)):
        raise InputError(f"{name!r} is not inside {folder}")
    return folder / name
