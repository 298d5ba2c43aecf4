"""Asks the terminal where its cursor is, to learn whether what was written has reached it.

Writes alone cannot tell: a stalled SSH link swallows minutes of frames before one has to wait.
"""

import math
import re

_ASK_EVERY_S, _ASK_AGAIN_S = 1.0, 5.0
# Each question puts the cursor in another column, so a late answer is not taken for a fresh one.
# They use the second row, because a report from the first is also how xterm spells Shift-F3.
_COLUMNS = 16
_ANSWER = re.compile(rb"\x1b\[2;(\d{1,4})R")
_ANSWER_BYTES = 16


class Probe:
    def __init__(self) -> None:
        self._column = 0
        self._asked_at = -math.inf
        self._unanswered_since: float | None = None
        self._has_answered = False
        self._heard = b""

    def behind_s(self, now: float) -> float:
        """How long an answer has been owed. Zero for a terminal that has never given one."""
        owed_since = self._unanswered_since if self._has_answered else None
        return 0.0 if owed_since is None else now - owed_since

    def question(self, now: float) -> str:
        """What to write after this frame, if anything."""
        if now - self._asked_at < (_ASK_AGAIN_S if self._unanswered_since else _ASK_EVERY_S):
            return ""
        self._asked_at, self._unanswered_since = now, self._unanswered_since or now
        self._column, self._heard = self._column % _COLUMNS + 1, b""
        return f"\x1b[2;{self._column}H\x1b[6n"

    def without_answers(self, data: bytes) -> bytes:
        """An answer that is split still counts; its parts go on, like any other sequence's."""
        self._heard = self._heard[-_ANSWER_BYTES:] + data
        if self._column in map(int, _ANSWER.findall(self._heard)):
            self._unanswered_since, self._has_answered = None, True
        return _ANSWER.sub(b"", data)
