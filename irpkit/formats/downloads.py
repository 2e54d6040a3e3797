"""Downloading a file, with patience for a busy server and little for a missing network."""

import hashlib
import math
import time
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from http import HTTPStatus
from pathlib import Path
from urllib.parse import urlsplit

import requests
from urllib3.exceptions import MaxRetryError

from irpkit.core.console import notices
from irpkit.core.errors import InputError
from irpkit.core.files import MOST_BYTES, replacing, scratch_for

TIMEOUT = 5  # seconds without an answer
ATTEMPTS = 4  # for one file
ATTEMPTS_UNREACHED = 2  # while no connection to the server has ever been made
FIRST_WAIT = 1  # seconds, doubled after each attempt
ANNOUNCED_WAIT = 2  # seconds from which the user is told
LONGEST_WAIT = 120  # seconds that a server may ask of us
MOST_LOST = 3  # files in a row that use up their attempts, before their server is left alone
REST = 60  # seconds for which it is then left alone
NAP = 0.25  # seconds; in a notebook on Windows, an interrupt is noticed only between sleeps
CHUNK = 2**16  # bytes


class DownloadError(Exception):
    """The message is the cause."""


class _Passing(DownloadError):
    """A fault that another attempt may not meet. `wait` is the seconds that the server asks for."""

    def __init__(self, cause: str, wait: float = 0.0, connected: bool = True) -> None:
        super().__init__(cause)
        self.wait = wait
        self.connected = connected


@dataclass
class _Server:
    """What earlier downloads have shown, so that hundreds of files do not each have to find it out."""

    reached: bool = False
    lost: int = 0  # files in a row that used up their attempts
    cause: str = ""  # of the last failure
    not_before: float = -math.inf  # the earliest time for the next request
    closed_until: float = -math.inf  # until then, a download fails at once


_servers: dict[str, _Server] = {}


def download_file(url: str, sha256: str, target: Path) -> None:
    """Put the file in place only if it is whole and has this checksum. Raises DownloadError otherwise."""
    server = _servers.setdefault(urlsplit(url).netloc, _Server())
    if time.monotonic() < server.closed_until:
        raise DownloadError(server.cause)
    try:
        with scratch_for(target) as scratch:  # fail before the download, not after it
            scratch.touch()
        content = _with_retries(url, server, target.name)
        if hashlib.sha256(content).hexdigest() != sha256:
            raise DownloadError("the file has the wrong checksum")
        with replacing(target) as scratch:
            scratch.write_bytes(content)
    except InputError as error:  # its message names the file
        raise DownloadError(str(error)) from None


def _with_retries(url: str, server: _Server, name: str) -> bytes:
    attempt = 0
    while True:
        attempt += 1
        _wait_for(server, name)
        try:
            content = _get(url)
        except _Passing as fault:
            _schedule_retry(server, fault, attempt)
            continue
        except DownloadError:  # the fault is this file's, and not the server's
            server.lost = 0
            raise
        server.reached = True
        server.lost = 0
        return content


def _schedule_retry(server: _Server, fault: _Passing, attempt: int) -> None:
    """Raises DownloadError if there is to be none."""
    now = time.monotonic()
    server.reached |= fault.connected
    server.cause = str(fault)
    if fault.wait > LONGEST_WAIT:
        server.closed_until = now + fault.wait
        server.cause += f"; the server asked for a wait of {fault.wait:,.0f} s"
        server.cause += f", and irpkit waits at most {LONGEST_WAIT} s"
        raise DownloadError(server.cause)
    attempts = ATTEMPTS if server.reached else ATTEMPTS_UNREACHED
    if attempt < attempts:
        server.not_before = now + max(fault.wait, FIRST_WAIT * 2 ** (attempt - 1))
        return
    server.not_before = now + fault.wait  # it holds for the next file too
    server.lost += 1
    if server.lost >= MOST_LOST or not fault.connected:
        server.lost = 0
        server.closed_until = now + REST
        server.cause += f"; the server is left alone for {REST} s"
    raise DownloadError(server.cause)


def _wait_for(server: _Server, name: str) -> None:
    seconds = round(max(0.0, server.not_before - time.monotonic()))
    if seconds >= ANNOUNCED_WAIT:
        print(f"Waiting {seconds} s to download {name} ({server.cause}).", file=notices(), flush=True)
    while (left := server.not_before - time.monotonic()) > 0:
        time.sleep(min(left, NAP))


def _get(url: str) -> bytes:
    """One attempt."""
    try:
        with requests.get(url, timeout=TIMEOUT, stream=True) as response:
            _check_status(response)
            content = bytearray()
            for chunk in response.iter_content(CHUNK):
                content += chunk
                if len(content) > MOST_BYTES:
                    raise DownloadError(f"the file is larger than the limit of {MOST_BYTES // 10**6} MB")
            return bytes(content)
    except (requests.ConnectionError, requests.Timeout, requests.exceptions.ChunkedEncodingError) as error:
        root = _root_of(error)
        detail = getattr(root, "strerror", None) or str(root)
        # requests has one error for a connection that was never made and one that broke. Only the former
        # holds a MaxRetryError.
        if any(isinstance(each, MaxRetryError) for each in error.args):
            raise _Passing(
                f"no connection to {urlsplit(url).hostname}: {detail}", connected=False
            ) from None
        if isinstance(root, TimeoutError):
            raise _Passing(f"no answer within {TIMEOUT} s") from None
        raise _Passing(f"the connection broke: {detail}") from None
    except (OSError, ValueError) as error:  # such as endless redirects, or a wrong setting for the proxy
        raise DownloadError(str(error)) from None


def _check_status(response: requests.Response) -> None:
    if response.ok:
        return
    status = response.status_code
    cause = f"HTTP {status} {response.reason or ''}".strip()
    is_busy = status in (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)
    is_busy |= "Retry-After" in response.headers  # GitHub also limits its rate with status 403
    if is_busy or status >= HTTPStatus.INTERNAL_SERVER_ERROR:
        raise _Passing(cause, _retry_after(response))
    raise DownloadError(cause)


def _retry_after(response: requests.Response) -> float:
    """The seconds that the server asks for. A date goes by the server's clock, since ours may differ."""
    asked = response.headers.get("Retry-After", "").strip()
    if asked.isdecimal():
        return float(asked)
    if (then := _timestamp(asked)) is None:
        return 0.0
    now = _timestamp(response.headers.get("Date", "")) or time.time()
    return max(0.0, then - now)


def _timestamp(date: str) -> float | None:
    try:
        parts = parsedate_tz(date)
        return mktime_tz(parts) if parts else None
    except (ValueError, OverflowError):
        return None


def _root_of(error: BaseException) -> BaseException:
    """The system's own error, such as "Connection refused", which requests and urllib3 have wrapped."""
    while type(error).__module__.startswith(("requests", "urllib3")):
        if not (inner := error.__cause__ or error.__context__):
            break
        error = inner
    return error
