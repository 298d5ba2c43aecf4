"""Acknowledgements given at a subscriber, kept until the bed confirms them.

A broker drops what is sent to a monitor that is away, so they are sent again when it is back.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from monitor.payloads.alarms import AckMessage, AlarmMessage

_RESEND_S = 2.0


@dataclass
class _Answer:
    ack: AckMessage
    given_at: float
    sent_at: float


class Answers:
    def __init__(self) -> None:
        self._waiting: dict[str, _Answer] = {}

    def __contains__(self, alarm_id: str) -> bool:
        return alarm_id in self._waiting

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, ack: AckMessage, now: float) -> None:
        self._waiting[ack.alarm_id] = _Answer(ack, now, now)

    def waited_s(self, alarm_id: str, now: float) -> float:
        answer = self._waiting.get(alarm_id)
        return now - answer.given_at if answer else 0.0

    def keep_only(self, unacknowledged: Iterable[AlarmMessage]) -> None:
        ids = {alarm.alarm_id for alarm in unacknowledged}
        self._waiting = {key: answer for key, answer in self._waiting.items() if key in ids}

    def take_due(self, now: float) -> list[AckMessage]:
        due = [answer for answer in self._waiting.values() if now - answer.sent_at >= _RESEND_S]
        for answer in due:
            answer.sent_at = now
        return [answer.ack for answer in due]
