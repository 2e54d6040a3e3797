"""The kernel cache and the run store after a power cut, and where locks fail or are never given up."""

import _thread
import errno
import os
import shutil
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import numba
import pytest

import irpkit
from irpkit.core import kernel_cache
from irpkit.core.locks import try_lock
from irpkit.experiments.running.store import Store
from irpkit.problems.tmzt.arrays import by_stations

KERNEL = """
import numpy as np
from irpkit.problems.tmzt.arrays import by_stations
via = np.full((1, 1), 9.0)
by_stations(via / 9, via / 3, via)
print(via.item(), "compiled" if by_stations.stats.cache_misses else "loaded")
"""
# Makes every lock fail as on Lustre without `flock`, or on NFS without its lock daemon. SQLite is C.
NO_LOCKS = """
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <sys/syscall.h>
#include <unistd.h>
int flock(int file, int how) { errno = CODE; return -1; }
int fcntl(int file, int command, ...) {
    va_list more;
    va_start(more, command);
    void *argument = va_arg(more, void *);
    va_end(more);
    if (command == F_SETLK || command == F_SETLKW || command == F_GETLK) { errno = CODE; return -1; }
    return syscall(SYS_fcntl, file, command, argument);
}
int fcntl64(int file, int command, ...) __attribute__((alias("fcntl")));
"""


@pytest.fixture
def python(tmp_path):
    def run(code, **variables):
        environment = os.environ | {"IRPKIT_CACHE": str(tmp_path), "NUMBA_CACHE_DIR": ""} | variables
        options = {"env": environment, "cwd": tmp_path, "capture_output": True, "text": True}
        return subprocess.run([sys.executable, "-c", code], timeout=100, **options)

    return run


def test_a_kernel_with_zeros_in_it_is_compiled_anew(python, tmp_path):
    assert python(KERNEL).stdout.split() == ["4.0", "compiled"]
    (file,) = tmp_path.rglob("*.nbc")
    raw = file.read_bytes()
    file.write_bytes(raw[:1024] + bytes(4096) + raw[5120:])
    mended = python(KERNEL)
    assert mended.stdout.split() == ["4.0", "compiled"]
    assert f"{file.name}: this compiled kernel is damaged" in mended.stderr
    again = python(KERNEL)
    assert again.stdout.split() == ["4.0", "loaded"] and again.stderr == ""


@pytest.mark.parametrize("length", [0, 10, 32, 40])
def test_a_kernel_that_was_cut_short_is_not_read(tmp_path, length):
    kernel_cache.write_kernel(file := tmp_path / "kernel.nbc", b"machine code")
    assert kernel_cache.read_kernel(file) == b"machine code"
    os.truncate(file, length)
    with pytest.warns(match="damaged"):
        assert kernel_cache.read_kernel(file) is None


def test_a_lock_that_is_never_given_up_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel_cache, "path_for", lambda *_: tmp_path / "kernel")
    monkeypatch.setattr(kernel_cache, "PATIENCE", 0.2)
    with open(tmp_path / "kernel.lock", "ab") as stuck:
        assert try_lock(stuck.fileno())
        with pytest.warns(match="passed over.*a local disk"), kernel_cache.alone_on(by_stations):
            pass
    with kernel_cache.alone_on(by_stations), open(tmp_path / "kernel.lock", "ab") as other:
        assert not try_lock(other.fileno())


@pytest.mark.skipif(
    sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and a C compiler"
)
@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK])
def test_without_locks_kernels_compile_and_a_store_is_refused(python, tmp_path, code):
    library = tmp_path / "no_locks.so"
    command = ["cc", "-shared", "-fPIC", f"-DCODE={code}", "-o", library, "-x", "c", "-"]
    subprocess.run(command, input=NO_LOCKS, text=True, check=True)
    store = "from irpkit.experiments.running.store import Store; Store('runs.sqlite')"
    done = python(KERNEL + store, LD_PRELOAD=str(library))
    assert done.stdout.split() == ["4.0", "compiled"]
    assert "has no file locks" in done.stderr and "point IRPKIT_CACHE at a local disk" in done.stderr
    assert "no file locks; keep the store on a local disk" in done.stderr.splitlines()[-1]
    assert not (tmp_path / "runs.sqlite").exists()


def test_a_store_that_stays_locked_is_refused_with_advice(tmp_path, monkeypatch):
    monkeypatch.setattr("irpkit.experiments.running.store.PATIENCE", 0.1)
    Store(path := tmp_path / "runs.sqlite").close()
    with closing(sqlite3.connect(path, isolation_level=None)) as stuck:
        stuck.execute("BEGIN EXCLUSIVE")
        with pytest.raises(irpkit.InputError, match="runs.sqlite: .* is locked.* on a local disk"):
            Store(path)


def test_ctrl_c_ends_the_wait_for_a_locked_store(tmp_path):
    Store(path := tmp_path / "runs.sqlite").close()
    with closing(sqlite3.connect(path, isolation_level=None, check_same_thread=False)) as stuck:
        stuck.execute("BEGIN EXCLUSIVE")
        threading.Timer(0.2, _thread.interrupt_main).start()
        release = threading.Timer(60, stuck.rollback)
        release.start()
        with pytest.raises(KeyboardInterrupt):
            Store(path)
        assert stuck.in_transaction
        release.cancel()
