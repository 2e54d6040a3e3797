"""The one place where text is read from and written to disk."""

import codecs
import itertools
import os
import re
import secrets
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from irpkit.core.errors import InputError, InUseError

PathLike = str | os.PathLike[str]

MOST_BYTES = 200_000_000
IN_USE = "if it is open in another program, such as Excel, close it there"
PAUSES = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6)  # seconds between attempts to replace a file that is in use


def cache_folder() -> Path:
    """Where downloads and compiled kernels are kept."""
    if chosen := os.environ.get("IRPKIT_CACHE"):
        return Path(os.path.expanduser(chosen))
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    return Path(os.path.expanduser(base)) / "irpkit"


def read_bytes(path: PathLike, count: int = MOST_BYTES + 1) -> bytes:
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            if size <= MOST_BYTES:
                raw = file.read(min(count, size + 1))  # `read` allocates all that it is asked for
                if len(raw) > size:  # a pipe has no size
                    raw += file.read(count - len(raw))
                if len(raw) <= MOST_BYTES:
                    return raw
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    raise InputError(f"{path}: the file is larger than the limit of {MOST_BYTES // 10**6} MB")


def read_text(path: PathLike, encoding: str | None = None) -> str:
    """A file's text, from UTF-8, UTF-16 or Windows-1252, with any line end made a newline."""
    raw = read_bytes(path)
    if encoding:
        encodings = [encoding]
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in raw[:2]:
        encodings = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8-sig"] if raw.startswith(codecs.BOM_UTF8) else ["utf-8-sig", "cp1252"]
    for attempt in encodings:
        try:
            text = raw.decode(attempt).lstrip("\ufeff")
        except UnicodeError:
            continue
        except LookupError:
            raise InputError(f"{path}: unknown encoding {encoding!r}") from None
        if not text.strip():
            raise InputError(f"{path}: the file is empty")
        if "\0" not in text:
            if attempt == "cp1252" and not encoding:
                number, line = next((n, x) for n, x in enumerate(text.split("\n"), 1) if not x.isascii())
                warnings.warn(
                    f"{path}: line {number} is not UTF-8, and was read as Windows-1252: {line[:60]!r}. "
                    "If that looks wrong, give the encoding.",
                    stacklevel=2,
                )
            return _unify_line_ends(text).rstrip("\x1a")
    tried = ", ".join(encodings).replace("-sig", "")
    raise InputError(f"{path}: not text in {tried}; name its encoding, or save it as UTF-8")


def _unify_line_ends(text: str) -> str:
    """A carriage return ends a line, unless it is within a quoted cell of a file with other line ends."""
    text = text.replace("\r\n", "\n")
    if "\r" not in text or not text.endswith("\n"):
        return text.replace("\r", "\n")
    return re.sub(r'((?<![^,\n])"(?:[^"]|"")*"(?=[,\n]))|\r', lambda found: found[1] or "\n", text)


@contextmanager
def scratch_for(path: PathLike) -> Iterator[Path]:
    """Yield the name of a short-lived file beside `path`."""
    try:
        target = Path(os.path.realpath(path))
    except ValueError as error:  # letters that this system's file names cannot hold
        raise InputError(f"{path}: cannot write it: not a possible file name here ({error})") from None
    if target.exists() and not target.is_file():
        raise InputError(f"{path}: cannot write it: it is a folder or a device, not a file")
    scratch = target.with_name(f".{secrets.token_hex(6)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
        finally:
            with suppress(OSError):  # it is gone, or a virus scanner has it open
                scratch.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch file that takes the place of `path` only once it is complete."""
    with scratch_for(path) as scratch:
        yield scratch
        put_in_place(scratch, os.path.realpath(path))


def put_in_place(scratch: PathLike, target: PathLike) -> None:
    """Rename a file over another. Windows refuses that while any program has either of them open.

    A virus scanner or OneDrive soon lets go, and Excel does not.
    """
    for pause in PAUSES:
        with suppress(PermissionError):
            return os.replace(scratch, target)
        time.sleep(pause)
    try:
        os.replace(scratch, target)
    except PermissionError as error:
        raise InUseError(f"{target}: cannot write it: {error.strerror or error}; {IN_USE}") from None


def numbered(path: Path, infix: str, first: int) -> Path:
    """The path with the infix and a number after its stem: the lowest from `first` on that is not taken."""
    names = (path.with_stem(f"{path.stem}{infix}{number}") for number in itertools.count(first))
    return next(name for name in names if not os.path.lexists(name))


def write_text(path: PathLike, text: str) -> None:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put a file's name, or a place in it, before the message of any input error."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None
