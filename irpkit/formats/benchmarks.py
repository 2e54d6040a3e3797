"""Finding and downloading the public benchmark files."""

import csv
import hashlib
import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from irpkit.core.errors import InputError, MissingDataError
from irpkit.core.files import cache_folder, read_bytes

ENDINGS = {
    "sdvrptw": "-sites",
    "pcvrptw": "-prizes",
}  # of the names, for sets whose files are named as others' are


def name_of(file: Path) -> str:
    """Coelho's three sets have the same file names, so the folder is part of an instance's name."""
    folder = file.parent.name.lower()
    varied = folder in ("seasonal", "correlated") and re.fullmatch(r"dirp[-\d]+", file.stem, re.I)
    return f"{file.stem}-{folder}" if varied else file.stem


@cache
def sources() -> dict[str, dict[str, str]]:
    """The file, checksum and address of each benchmark, by its name in lower case."""
    with Path(__file__).with_name("sources.csv").open(encoding="utf-8") as file:
        return {_published_name(Path(row["file"])).lower(): row for row in csv.DictReader(file)}


def _published_name(file: Path) -> str:
    return name_of(file) + ENDINGS.get(file.parts[0], "")


def _checksum(path: Path) -> str:
    return hashlib.sha256(read_bytes(path)).hexdigest()


def _in_folder(folder: Path, source: dict[str, str]) -> Path | None:
    """Outside its set's folder, a file may be a namesake from another set."""
    file = Path(source["file"])
    if (folder / file).is_file():
        return folder / file
    if file.parts[0] == "dirp":
        return None
    name = _published_name(file)
    for path in (folder / f"{name}{file.suffix}", folder / name, folder / file.name):
        if path.is_file():
            checksum = _checksum(path)
            is_anothers = any(row["sha256"] == checksum for row in sources().values())
            if checksum == source["sha256"] or (path.name.startswith(name) and not is_anothers):
                return path
    for path in sorted(folder.glob(f"*/{file.name}")):  # filed with another set
        if path.is_file() and _checksum(path) == source["sha256"]:
            return path
    return None


def benchmark_file(name: str, download: bool = True) -> Path:
    """Look in IRPKIT_DATA, then in the cache, then download unless IRPKIT_OFFLINE is set."""
    source = sources()[name.lower()]
    file = Path(source["file"])
    cached = cache_folder() / "data" / file
    folder = os.path.expanduser(os.environ.get("IRPKIT_DATA", ""))
    if folder and (path := _in_folder(Path(folder), source)):
        return path
    with suppress(InputError):  # a copy that cannot be read is replaced, like a damaged one
        if _checksum(cached) == source["sha256"]:
            return cached
    cause = "IRPKIT_OFFLINE is set" if download else "it was not downloaded"
    if download and os.environ.get("IRPKIT_OFFLINE", "") in ("", "0"):
        from irpkit.formats.downloads import DownloadError, download_file  # requests is slow to import

        try:
            download_file(source["url"], source["sha256"], cached)
            return cached
        except DownloadError as error:
            cause = f"the download failed ({error})"
    raise MissingDataError(
        f"{_published_name(file)} is not on this machine, and {cause}.\n"
        f"Save {source['url']} as {file.as_posix()} in a folder, and point IRPKIT_DATA at it."
    )
