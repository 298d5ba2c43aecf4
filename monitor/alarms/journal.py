"""A bed's record of alarm changes, in SQLite. It doubles as the outbox."""

import errno
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import filelock

from monitor.alarms.messages import AlarmMessage
from monitor.errors import UserError

JOURNAL_NAME = "journal.sqlite"
SCHEMA_VERSION = 1
_SCHEMA = f"""
BEGIN;
CREATE TABLE changes (seq INTEGER PRIMARY KEY, alarm_id TEXT NOT NULL, payload TEXT NOT NULL);
CREATE TABLE open_alarms (alarm_id TEXT PRIMARY KEY, seq INTEGER NOT NULL);
CREATE TABLE outbox (seq INTEGER PRIMARY KEY);
PRAGMA user_version = {SCHEMA_VERSION};
COMMIT;
"""
STORAGE_ERRORS = (sqlite3.Error, OSError)


@dataclass(frozen=True)
class Restored:
    last_seq: int
    open_alarms: Sequence[AlarmMessage] = ()
    undelivered: Sequence[AlarmMessage] = ()


def bed_folder(data_dir: Path, bed: str) -> Path:
    return data_dir / "beds" / quote(bed, safe="").replace(".", "%2E")


def _version(database: sqlite3.Connection, path: Path) -> int:
    version = int(database.execute("PRAGMA user_version").fetchone()[0])
    if version > SCHEMA_VERSION:
        raise UserError(f"{path} has format {version}, from a newer seizmon; upgrade to open it")
    return version


def _messages(database: sqlite3.Connection, table: str) -> Iterator[AlarmMessage]:
    query = f"SELECT payload FROM changes WHERE seq IN (SELECT seq FROM {table}) ORDER BY seq"
    for (payload,) in database.execute(query):
        yield AlarmMessage.model_validate_json(payload)


def read_journal(path: Path) -> Iterator[AlarmMessage]:
    """Every change, in order. Safe while a monitor is writing."""
    try:
        with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True)) as database:
            if _version(database, path):
                yield from _messages(database, "changes")
    except (sqlite3.Error, ValueError) as error:
        raise UserError(f"{path} cannot be read: {error}") from None


class Journal:
    """Holds the bed's lock until closed. Use it from one thread at a time."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / JOURNAL_NAME
        self._seq_path = folder / "last_seq"
        self._lock = filelock.FileLock(folder / "lock", blocking=False, thread_local=False)
        self._database: sqlite3.Connection | None = None
        try:
            self._claim()
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise UserError(f"{folder}: {error.strerror}; choose another --data-dir") from None

    def _claim(self) -> None:
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            if not self._lock.is_locked:
                self._lock.acquire()
        except filelock.Timeout:
            raise UserError(
                f"another monitor is using {self.path}; stop it, or choose another --bed"
            ) from None

    def _connect(self) -> sqlite3.Connection:
        if self._database is None:
            self._claim()
            database = sqlite3.connect(self.path, timeout=0.5, check_same_thread=False)
            try:
                is_new = not _version(database, self.path)
                database.execute("PRAGMA journal_mode = WAL")
                database.execute("PRAGMA synchronous = FULL")
                if is_new:
                    database.executescript(_SCHEMA)
            except BaseException:
                database.close()
                raise
            self._database = database
        return self._database

    def restore(self) -> Restored:
        """What an earlier run left. If that cannot be read, the next write reports the cause."""
        noted = None
        with suppress(OSError, ValueError):
            noted = int(self._seq_path.read_text())
        try:
            database = self._connect()
            stored = database.execute("SELECT max(seq) FROM changes").fetchone()[0]
            pending = [list(_messages(database, table)) for table in ("open_alarms", "outbox")]
            last_seq = max(stored or 0, noted or 0)
            self._note_seq(last_seq)
            return Restored(last_seq, *pending)
        except (*STORAGE_ERRORS, ValueError):
            # With nothing to go by, the clock is sure to be above any earlier number.
            return Restored(int(time.time()) if noted is None else noted)

    def _note_seq(self, seq: int) -> None:
        """Overwritten in place, which needs no free space, so `seq` rises even on a full disk."""
        with suppress(OSError):
            self._seq_path.touch()
            with self._seq_path.open("r+b") as file:
                file.write(b"%20d" % seq)

    def write(self, changes: Sequence[AlarmMessage], delivered_seqs: Sequence[int]) -> None:
        """Store changes and strike delivered ones from the outbox, all or nothing."""
        if changes:
            self._note_seq(changes[-1].seq)
        with self._connect() as database:
            for change in changes:
                seq, alarm_id = change.seq, change.alarm_id
                row = (seq, alarm_id, change.encode())
                database.execute("INSERT OR IGNORE INTO changes VALUES (?, ?, ?)", row)
                database.execute("INSERT OR IGNORE INTO outbox VALUES (?)", (seq,))
                database.execute("DELETE FROM open_alarms WHERE alarm_id = ?", (alarm_id,))
                if change.is_open:
                    database.execute("INSERT INTO open_alarms VALUES (?, ?)", (alarm_id, seq))
            database.executemany("DELETE FROM outbox WHERE seq = ?", zip(delivered_seqs))

    def close(self) -> None:
        if self._database:
            self._database.close()
        self._lock.release()
