"""What a restart must not forget, in files that are overwritten in place and so need no space.

Every failure is ignored here: the journal is the record, and reports what is wrong with the disk.
"""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from monitor.payloads.alarms import AlarmMessage, Priority
from monitor.system.files import flush_to_disk

RESERVE_BYTES = 256 * 1024


class Reserve:
    def __init__(self, folder: Path) -> None:
        self._seq_path, self._changes_path = folder / "last_seq", folder / "reserve"

    def last_seq(self) -> int | None:
        with suppress(OSError, ValueError):
            return int(self._seq_path.read_text())
        return None

    def note_seq(self, seq: int) -> None:
        with suppress(OSError):
            self._seq_path.touch()
            with self._seq_path.open("r+b") as file:
                file.write(b"%20d" % seq)

    def changes(self) -> list[AlarmMessage]:
        found = []
        with suppress(OSError):
            for line in self._changes_path.read_bytes().partition(b"\0")[0].split(b"\n"):
                with suppress(ValueError):  # torn by a power cut
                    found.append(AlarmMessage.model_validate_json(line))
        return sorted(found, key=lambda change: change.seq)

    def is_whole(self) -> bool:
        with suppress(OSError):
            return self._changes_path.stat().st_size >= RESERVE_BYTES
        return False

    def keep(self, changes: Iterable[AlarmMessage], *, flush: bool) -> None:
        """Replace the contents. What does not fit is left out, open seizures last of all."""
        with suppress(OSError), self._changes_path.open("ab", buffering=0) as file:
            # Not zeros, for which a file system may set no blocks aside.
            file.write(b"\n" * (RESERVE_BYTES - file.tell()))
        with suppress(OSError), self._changes_path.open("r+b", buffering=0) as file:
            room = os.fstat(file.fileno()).st_size
            file.write(_lines(changes, room - 1) + b"\0")
            if flush:
                flush_to_disk(file.fileno())


def _lines(changes: Iterable[AlarmMessage], room: int) -> bytes:
    in_order = sorted(changes, key=lambda change: change.seq)
    latest = {change.alarm_id: change for change in in_order}

    def worth(change: AlarmMessage) -> tuple[bool, bool, int]:
        is_seizure = change.priority is Priority.HIGH
        return is_seizure, latest[change.alarm_id].is_open, change.seq

    lines = bytearray()
    for change in sorted(in_order, key=worth, reverse=True):
        line = change.encode().encode() + b"\n"
        if len(lines) + len(line) > room:
            break
        lines += line
    return bytes(lines)
