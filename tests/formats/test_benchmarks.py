import hashlib
import os
import signal
import stat
import threading
import time
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from support import data

import irpkit
from irpkit.cli import main
from irpkit.experiments import Study
from irpkit.formats import downloads

TEXT = b"2 1 1 1\n0 77\n1 3 4 0 5\n2 0 0\n"
NAMES = [f"p{number:02}" for number in range(1, 12)]
SERVERS_TIME = 1_000_000_000  # far from this machine's clock


class Handler(BaseHTTPRequestHandler):
    """Gives the site's `answers` in turn, and then the file."""

    def do_GET(self):
        site = self.server.site
        site.asked.append(site.now)
        answer = site.answers.pop(0) if site.answers else 200
        if answer == "silence":
            self.rfile.read()  # until the client hangs up
        if answer in ("silence", "drop"):
            return
        status, retry_after = answer if isinstance(answer, tuple) else (answer, None)
        self.send_response_only(status if isinstance(status, int) else 200)
        self.send_header("Date", formatdate(SERVERS_TIME, usegmt=True))
        self.send_header("Content-Length", str(len(TEXT)))
        if retry_after:
            self.send_header("Retry-After", retry_after)
        self.end_headers()
        self.wfile.write({"half": TEXT[:9], "corrupt": TEXT[::-1]}.get(status, TEXT))


@pytest.fixture
def site(tmp_path, monkeypatch):
    """A loopback server that stands in for the addresses of p01 to p11, and a clock that never sleeps."""
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    ours = {}
    for name in NAMES:
        url = f"http://127.0.0.1:{server.server_port}/{name}.txt"
        ours[name] = {"file": f"cordeau/{name}.txt", "sha256": hashlib.sha256(TEXT).hexdigest(), "url": url}
    monkeypatch.setattr("irpkit.formats.benchmarks.sources", lambda: ours)  # no real address is left
    monkeypatch.setenv("IRPKIT_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("IRPKIT_OFFLINE")
    monkeypatch.delenv("IRPKIT_DATA", raising=False)

    def close():
        server.shutdown()
        server.server_close()

    def sleep(seconds):
        site.now += seconds

    cached = tmp_path / "cache/data/cordeau/p08.txt"
    server.site = site = SimpleNamespace(close=close, cached=cached, answers=[], asked=[], now=0)
    clock = SimpleNamespace(monotonic=lambda: site.now, sleep=sleep, time=time.time)
    monkeypatch.setattr(downloads, "time", clock)
    monkeypatch.setattr(downloads, "_servers", {})
    yield site
    close()


@pytest.fixture
def replaced(site, tmp_path, monkeypatch):
    """A function that loads all names as a notebook does, and returns those that became look-alikes."""
    monkeypatch.setattr("irpkit.experiments.reporting.study.benchmarks_with", lambda _: NAMES)
    stand_in = irpkit.load("p12")

    def load_all():
        instances = Study("mine", output=tmp_path).benchmarks(NAMES, lambda _: stand_in)
        return [name for name in NAMES if instances[name].name == f"generated like {name}"]

    return load_all


def test_a_download_is_cached_and_a_damaged_copy_replaced(site):
    assert irpkit.load("p08").capacity == 77
    site.cached.write_bytes(TEXT.replace(b"77", b"78"))
    assert irpkit.load("p08").capacity == 77
    site.close()
    assert irpkit.load("P08").capacity == 77


@pytest.mark.parametrize(
    "answer", [408, 429, 500, 503, "drop", "half", (429, "soon"), (429, "-5"), (403, "0")]
)
def test_a_passing_fault_is_retried_with_backoff(site, answer):
    site.answers = [answer] * 3
    assert irpkit.load("p08").capacity == 77
    assert site.asked == [0, 1, 3, 7]


def test_a_timeout_is_retried(site, monkeypatch):
    monkeypatch.setattr(downloads, "TIMEOUT", 0.2)
    site.answers = ["silence"]
    assert irpkit.load("p08").capacity == 77 and len(site.asked) > 1


@pytest.mark.parametrize(
    "answer, attempts, words",
    [
        (404, 1, "HTTP 404 Not Found"),
        (403, 1, "HTTP 403 Forbidden"),
        (429, 4, "HTTP 429 Too Many Requests"),
        ("corrupt", 1, "wrong checksum"),
        ("half", 4, "the connection broke"),
    ],
)
def test_a_failure_is_named_and_leaves_no_file(site, answer, attempts, words):
    site.answers = [answer] * 9
    with pytest.raises(irpkit.MissingDataError, match=f"(?s)download failed.*{words}.*IRPKIT_DATA"):
        irpkit.load("p08")
    assert len(site.asked) == attempts and not list(site.cached.parent.glob("*"))


@pytest.mark.parametrize(
    "header", ["30", formatdate(SERVERS_TIME + 30, usegmt=True), "Sun Sep  9 01:47:10 2001"]
)
def test_retry_after_is_respected_and_announced(site, header, capsys):
    site.answers = [(429, header)]
    irpkit.load("p08")
    assert site.asked == [0, 30]
    assert "Waiting 30 s to download p08.txt (HTTP 429 Too Many Requests)" in capsys.readouterr().err


def test_retry_after_holds_for_the_next_file_too(site, replaced):
    site.answers = [(503, "20")] * 4
    assert replaced() == ["p01"] and site.asked[:5] == [0, 20, 40, 60, 80]


def test_too_long_a_wait_is_neither_made_nor_cut_short(site, replaced, capsys):
    site.answers = [200, (429, "3600")]
    assert replaced() == NAMES[1:] and site.asked == [0, 0] and site.now == 0
    assert "Too Many Requests; the server asked for a wait of 3,600 s" in capsys.readouterr().out
    site.now = 3600
    assert replaced() == []


def test_one_failure_does_not_abandon_the_other_instances(site, replaced, capsys):
    site.answers = [404, 404, 404, 200, *[500] * 8, 200, *[500] * 4]
    assert replaced() == ["p01", "p02", "p03", "p05", "p06", "p08"]
    said = capsys.readouterr().out
    assert said.count("is not on this machine") == 2 and "HTTP 404" in said and "HTTP 500" in said


def test_a_server_that_keeps_failing_is_left_alone_for_a_while(site, replaced):
    site.answers = [*[503] * 12, 429]
    assert replaced() == NAMES and len(site.asked) == 12
    site.now += downloads.REST - 1
    assert replaced() == NAMES and len(site.asked) == 12
    site.now += 1
    assert replaced() == []


def test_a_missing_file_ends_a_row_of_failures(site, replaced):
    site.answers = [*[503] * 8, 404, *[503] * 4]
    assert replaced() == NAMES[:4]


def test_without_a_network_only_the_first_file_waits(site, replaced, capsys):
    site.close()
    assert replaced() == NAMES and site.now == 1
    said = capsys.readouterr().out
    assert "no connection to 127.0.0.1" in said and said.count("point IRPKIT_DATA at it") == 1


def test_ctrl_c_ends_a_wait(site, monkeypatch):
    site.answers = [(429, "100")]
    monkeypatch.setattr(downloads.time, "sleep", lambda _: signal.raise_signal(signal.SIGINT))
    assert main(["show", "p08"]) == 130 and not list(site.cached.parent.glob("*"))


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such modes")
def test_a_downloaded_file_follows_the_umask(site):
    before = os.umask(0o002)
    try:
        irpkit.load("p08")
    finally:
        os.umask(before)
    assert stat.S_IMODE(site.cached.stat().st_mode) == 0o664


def test_nothing_is_downloaded_for_a_cache_that_cannot_be_written(site, tmp_path):
    (tmp_path / "cache").write_text("a file")
    with pytest.raises(irpkit.MissingDataError, match="cannot write it"):
        irpkit.load("p08")
    assert not site.asked


def test_offline_looks_only_on_this_machine(site, tmp_path, monkeypatch):
    monkeypatch.setenv("IRPKIT_OFFLINE", "1")
    with pytest.raises(irpkit.MissingDataError, match="IRPKIT_OFFLINE is set"):
        irpkit.load("p08")
    assert len(irpkit.load("p15").customers) == 160
    (tmp_path / "p08.txt").write_bytes(TEXT)
    monkeypatch.setenv("IRPKIT_DATA", str(tmp_path))
    assert irpkit.load("p08").capacity == 77 and not site.cached.exists()


def test_the_data_folder_may_begin_with_a_tilde(site, tmp_path, monkeypatch):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/p08.txt").write_bytes(TEXT)
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("IRPKIT_DATA", "~/mine")
    assert irpkit.load("p08", download=False).capacity == 77


def test_a_benchmark_that_is_filed_with_another_set_is_known_by_its_checksum():
    assert irpkit.load("X-n101-k25").digest == irpkit.load(data("vrplib/X-n101-k25.vrp")).digest
