"""The SQLite file that keeps finished runs."""

import json
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from irpkit.core.errors import InputError
from irpkit.core.files import PathLike
from irpkit.core.locks import lacks_record_locks

APPLICATION = int.from_bytes(b"IRPK")
SCHEMA = 1
SCALARS = {
    "key": "TEXT PRIMARY KEY",
    **dict.fromkeys(("problem", "instance", "digest", "method", "fingerprint"), "TEXT"),
    **dict.fromkeys(("seed", "iterations"), "INTEGER"),
    **dict.fromkeys(("objective", "bound", "seconds"), "REAL"),
    **dict.fromkeys(("status", "message", "error", "versions", "processor", "finished"), "TEXT"),
}
DOCUMENTS = ("parameters", "budget", "details", "trace", "routes")  # kept as JSON
COLUMNS = (*SCALARS, *DOCUMENTS)
PATIENCE = 120  # seconds to wait for another process that uses the store
NAP = 1  # seconds of that wait at a time, since SQLite does not hear Ctrl-C
LOCAL_DISK = "keep the store on a local disk, and copy it when the sweep is done"

Row = dict[str, Any]


def stem(key: str) -> str:
    """A row's key is its task's, and then a colon and the probe if one was tried."""
    return key.partition(":")[0]


class _Connection(sqlite3.Connection):
    """Its statements wait for locks. A commit need not, since every transaction is exclusive."""

    def execute(self, *statement: Any) -> sqlite3.Cursor:
        deadline = time.monotonic() + PATIENCE
        while True:
            try:
                return super().execute(*statement)
            except sqlite3.OperationalError as error:
                is_locked = getattr(error, "sqlite_errorname", "").startswith("SQLITE_BUSY")
                if not is_locked or time.monotonic() > deadline:
                    raise


class Store:
    """Each run is its own transaction, so a crash loses no finished run and processes can share.

    It uses SQLite's rollback journal, since the write-ahead log fails on network file systems.
    """

    def __init__(self, path: PathLike | None) -> None:
        """Open or create a store. With no path it lives in memory."""
        self.path = path
        with self._guarded():
            if path is not None:
                Path(path).parent.mkdir(parents=True, exist_ok=True)
                if lacks_record_locks(Path(path).parent):
                    raise self._refusal(f"its file system has no file locks; {LOCAL_DISK}")
            name = ":memory:" if path is None else Path(path).absolute()
            self._db = sqlite3.connect(name, timeout=NAP, isolation_level=None, factory=_Connection)
            try:
                self._prepare()
            except BaseException:
                self.close()
                raise

    def _prepare(self) -> None:
        if self._is_empty():
            self._db.execute("BEGIN EXCLUSIVE")
            if self._is_empty():  # another process may have come first
                columns = ", ".join(f"{name} {SCALARS.get(name, 'TEXT')}" for name in COLUMNS)
                self._db.execute(f"CREATE TABLE runs ({columns})")
                self._db.execute(f"PRAGMA application_id = {APPLICATION}")
                self._db.execute(f"PRAGMA user_version = {SCHEMA}")
            self._db.execute("COMMIT")
        if self._one("PRAGMA application_id") != APPLICATION:
            raise self._refusal("it is a database of another program")
        if (version := self._one("PRAGMA user_version")) != SCHEMA:
            raise self._refusal(f"its schema {version} is newer than {SCHEMA}; upgrade irpkit")
        if self._one("PRAGMA quick_check(1)") != "ok":
            raise self._refusal("it is damaged")

    def _is_empty(self) -> bool:
        marks = ("SELECT count(*) FROM sqlite_master", "PRAGMA user_version")
        return not any(map(self._one, marks))

    def _one(self, query: str) -> Any:
        return self._db.execute(query).fetchall()[0][0]

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path}: cannot use this run store, and left it as it is: {cause}")

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            code = getattr(error, "sqlite_errorname", "")
            if code.startswith(("SQLITE_BUSY", "SQLITE_IOERR")):
                raise self._refusal(f"{error}. If it lies on a network disk, {LOCAL_DISK}") from None
            raise self._refusal(str(error)) from None
        except (OSError, UnicodeEncodeError) as error:
            raise self._refusal(str(error)) from None
        except (sqlite3.DatabaseError, json.JSONDecodeError, UnicodeDecodeError) as error:
            raise self._refusal(f"it is damaged ({error})") from None

    def close(self) -> None:
        self._db.close()

    def add(self, row: Row, labels: dict[str, Any]) -> None:
        """Keep a run, and what its sweep calls it. It replaces an earlier error, and never a result."""
        values = [json.dumps(row[name]) if name in DOCUMENTS else row[name] for name in COLUMNS]
        marks = ", ".join("?" * len(COLUMNS))
        with self._guarded(), self._db:  # commits, or rolls back
            self._db.execute("BEGIN EXCLUSIVE")
            self._db.execute("DELETE FROM runs WHERE key = ? AND error IS NOT NULL", [stem(row["key"])])
            if self._db.execute(f"INSERT OR IGNORE INTO runs VALUES ({marks})", values).rowcount:
                self._db.execute("CREATE TABLE IF NOT EXISTS labels (key TEXT PRIMARY KEY, labels TEXT)")
                text = json.dumps(labels, default=lambda item: getattr(item, "tolist", item.__repr__)())
                self._db.execute("INSERT OR REPLACE INTO labels VALUES (?, ?)", [row["key"], text])

    def rename(self, old: str, new: str) -> None:
        """Give a run another key. If another process has stored a run under that, this one goes."""
        if old == new:
            return
        with self._guarded(), self._db:
            self._db.execute("BEGIN EXCLUSIVE")
            for table in ("runs", "labels"):
                self._db.execute(f"UPDATE OR IGNORE {table} SET key = ? WHERE key = ?", [new, old])
                self._db.execute(f"DELETE FROM {table} WHERE key = ?", [old])

    def labels(self) -> dict[str, dict[str, Any]]:
        """By the runs' keys. A store that only earlier versions have written to has none."""
        with self._guarded():
            if not self._one("SELECT count(*) FROM sqlite_master WHERE name = 'labels'"):
                return {}
            return {key: json.loads(text) for key, text in self._db.execute("SELECT * FROM labels")}

    def rows(self, keys: Iterable[str] | None, without: Iterable[str] = ()) -> dict[str, Row]:
        """The runs with these keys and any probe, or all runs, oldest first and less some columns."""
        names = [name for name in COLUMNS if name not in without]
        query, arguments = f"SELECT {', '.join(f'runs.{name}' for name in names)} FROM runs", []
        if keys is not None:
            query += " JOIN json_each(?) ON runs.key >= value AND runs.key < value || ';'"  # ; follows :
            arguments.append(json.dumps(list(keys)))
        with self._guarded():
            found = self._db.execute(f"{query} ORDER BY runs.rowid", arguments).fetchall()
            rows = [dict(zip(names, values, strict=True)) for values in found]
            for row in rows:
                row |= {name: json.loads(row[name]) for name in DOCUMENTS if name in row}
        return {row["key"]: row for row in rows}
