"""A bed's record of alarm changes. It doubles as the outbox, and outlives faults of its file."""

import errno
import hashlib
import os
import sqlite3
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

import filelock

from monitor.alarms import journal_format
from monitor.alarms.journal_format import Restored, Row
from monitor.alarms.lifecycle import keep_if_open
from monitor.alarms.reserve import Reserve
from monitor.base.errors import UserError
from monitor.payloads.alarms import AlarmMessage
from monitor.system.files import can_have_its_name

JOURNAL_NAME = "journal.sqlite"
STORAGE_ERRORS = (sqlite3.Error, OSError)


@dataclass(frozen=True)
class Written:
    found: Restored | None = None
    """What the file turned out to hold that `restore` had not been able to read."""
    replaced: bool = False
    """The file had been moved or deleted, and this write made it anew."""


def bed_folder(data_dir: Path, bed: str) -> Path:
    """Named as the bed, with an ending where the system cannot give it that name for its own."""
    plain = data_dir / "beds" / quote(bed, safe="").replace(".", "%2E")
    hashed = plain.with_name(f"{plain.name}+{hashlib.sha256(bed.encode()).hexdigest()[:8]}")
    return plain if can_have_its_name(plain) and not os.path.lexists(hashed) else hashed


def read_journal(path: Path) -> Iterator[AlarmMessage]:
    """Every change in order, with those that wait for disk space. Safe beside a running monitor."""
    reserved, last_seq = Reserve(path.parent).changes(), 0
    try:
        with closing(journal_format.open_to_read(path)) as database:
            if journal_format.version(database, path):
                for seq, _, payload in journal_format.rows(database):
                    last_seq = seq
                    yield AlarmMessage.model_validate_json(payload)
    except (sqlite3.Error, ValueError) as error:
        raise UserError(f"{path} cannot be read: {error}") from None
    yield from (change for change in reserved if change.seq > last_seq)


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    return status.st_dev, status.st_ino


class Journal:
    """Holds the bed's lock until closed. Use it from one thread at a time."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / JOURNAL_NAME
        self._reserve = Reserve(folder)
        self._lock = filelock.FileLock(folder / "lock", blocking=False, thread_local=False)
        self._database: sqlite3.Connection | None = None
        self._locked_file: object = None
        self._opened_files: object = None
        self._in_step = self._replaced = False
        self._last_seq = 0
        # What a new file would need, should this one go.
        self._open: dict[str, AlarmMessage] = {}
        self._undelivered: dict[int, AlarmMessage] = {}
        self._unstored: dict[int, AlarmMessage] = {}
        self._salvaged: list[Row] = []
        try:
            self._claim()
        except OSError as error:
            if error.errno not in (errno.ENOSPC, errno.EDQUOT):
                raise UserError(f"{folder}: {error.strerror}; choose another --data-dir") from None

    def restore(self) -> Restored:
        """What earlier runs left. If the file cannot be read, the next write reports the cause."""
        stored, noted = self._read(), self._reserve.last_seq()
        seizure_ids = set()
        if stored:
            self._take_over(stored)
            seizure_ids = stored.seizure_ids
        newer = [change for change in self._reserve.changes() if change.seq > self._last_seq]
        self._remember(newer)
        seizure_ids |= {change.alarm_id for change in newer if change.must_be_seen}
        if noted is None:
            # With nothing to go by, the clock is sure to be above any earlier number.
            noted = 0 if stored else int(time.time())
        self._last_seq = max(self._last_seq, noted)
        self._reserve.note_seq(self._last_seq)
        pending = list(self._open.values()), list(self._undelivered.values())
        return Restored(self._last_seq, *pending, seizure_ids, stored.seizures if stored else ())

    def write(self, changes: Sequence[AlarmMessage], delivered_seqs: Sequence[int]) -> Written:
        """Store changes and strike delivered ones from the outbox, all or nothing.

        After a failure, pass the same again. With neither, it checks that the file is in place.
        """
        self._remember(changes)
        for seq in delivered_seqs:
            self._undelivered.pop(seq, None)
        try:
            self._claim()
            if changes:
                self._reserve.note_seq(self._last_seq)
            found = self._store(delivered_seqs)
        except STORAGE_ERRORS:
            self._reserve.keep(self._pending(), flush=True)
            raise
        if changes or delivered_seqs or found or not self._reserve.is_whole():
            self._reserve.note_seq(self._last_seq)
            self._reserve.keep(self._pending(), flush=False)
        replaced, self._replaced = self._replaced, False
        return Written(found, replaced)

    def close(self) -> None:
        if self._database:
            self._database.close()
        self._lock.release()

    def _claim(self) -> None:
        lock_path = Path(self._lock.lock_file)
        if self._lock.is_locked:
            if _identity(lock_path) == self._locked_file:
                return
            self._lock.release()  # a lock on a file that has gone keeps nobody out
        self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            self._lock.acquire()
        except filelock.Timeout:
            raise UserError(
                f"another monitor is using {self.path}; stop it, or choose another --bed"
            ) from None
        self._locked_file = _identity(lock_path)

    def _read(self) -> Restored | None:
        with suppress(*STORAGE_ERRORS):
            self._claim()
            return journal_format.load(self._connect())
        with suppress(*STORAGE_ERRORS), closing(journal_format.open_to_read(self.path)) as database:
            return journal_format.load(database)
        return None

    def _files(self) -> tuple[object, object]:
        return _identity(self.path), _identity(journal_format.log_path(self.path))

    def _connect(self) -> sqlite3.Connection:
        if self._database:
            emptied = self.path.is_file() and not self.path.stat().st_size
            if emptied:
                self.path.unlink()
            if self._files() != self._opened_files:
                self._let_go(self._database)
        if self._database is None:
            # Noted before opening, or a file that took its place meanwhile would pass for it.
            if not self.path.exists():
                self.path.touch()
            file, _ = self._files()
            self._database, self._in_step = journal_format.open_to_write(self.path), False
            self._opened_files = (file, self._files()[1])
        return self._database

    def _let_go(self, database: sqlite3.Connection) -> None:
        """SQLite would go on writing to a file that has lost its name, and can still read it."""
        with suppress(sqlite3.Error):
            self._salvaged.extend(journal_format.rows(database))
        with suppress(sqlite3.Error):
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")  # a moved file lacks its log
        database.close()
        self._database, self._replaced = None, True

    def _store(self, delivered_seqs: Sequence[int]) -> Restored | None:
        database = self._connect()
        changes = list(self._unstored.values()) if self._in_step else self._pending()
        if changes or delivered_seqs or self._salvaged:
            journal_format.store(
                database,
                [*self._salvaged, *((c.seq, c.alarm_id, c.encode()) for c in changes)],
                self._open.values(),
                (change.seq for change in changes if change.seq in self._undelivered),
                delivered_seqs,
            )
        self._unstored.clear()
        self._salvaged.clear()
        if self._in_step:
            return None
        found, self._in_step = self._take_over(journal_format.load(database)), True
        return found

    def _take_over(self, stored: Restored) -> Restored:
        """Returns the part that is news."""
        open_alarms = [alarm for alarm in stored.open_alarms if alarm.alarm_id not in self._open]
        undelivered = [c for c in stored.undelivered if c.seq not in self._undelivered]
        self._open |= {alarm.alarm_id: alarm for alarm in open_alarms}
        self._undelivered |= {change.seq: change for change in undelivered}
        self._last_seq = max(self._last_seq, stored.last_seq)
        return Restored(stored.last_seq, open_alarms, undelivered, stored.seizure_ids)

    def _remember(self, changes: Iterable[AlarmMessage]) -> None:
        for change in changes:
            self._unstored[change.seq] = self._undelivered[change.seq] = change
            self._last_seq = max(self._last_seq, change.seq)
            keep_if_open(self._open, change)

    def _pending(self) -> list[AlarmMessage]:
        open_alarms = {alarm.seq: alarm for alarm in self._open.values()}
        return list((open_alarms | self._undelivered | self._unstored).values())
