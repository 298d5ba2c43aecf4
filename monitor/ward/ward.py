"""A subscriber's picture of every bed on a broker."""

import asyncio
import logging
import time
from collections.abc import Callable
from datetime import datetime

from pydantic import ValidationError

from monitor.base.errors import UserError
from monitor.base.results import MonitorState
from monitor.base.settings.station import StationSettings
from monitor.payloads.alarms import AckMessage, AlarmMessage
from monitor.ward.alarms import OnNews
from monitor.ward.bed import STALE_AFTER_S, UNWATCHED, Bed
from monitor.ward.saved import SavedWard
from monitor.ward.seen import SeenAlarm, SeenListing, SeenStatus

_MAX_PAYLOAD_BYTES = 4_000_000
_MAX_RETIRED = 10_000  # beyond this, the oldest shows again if the broker still has it
_MODELS: dict[str, type[SeenAlarm | SeenListing]] = {
    "alarm": SeenAlarm,
    "open": SeenListing,
    "status": SeenStatus,
}
log = logging.getLogger("seizmon.ward")


def _read(channel: str, payload: bytes) -> SeenAlarm | SeenListing | None:
    if len(payload) > _MAX_PAYLOAD_BYTES:
        return None
    try:
        return _MODELS[channel].model_validate_json(payload)
    except ValidationError:
        return None


def _is_sign_of_life(
    message: SeenAlarm | SeenListing | None, retained: bool, known_until: datetime | None
) -> bool:
    """A broker repeats a retired bed's last messages, and may have yet to send its will."""
    is_will = isinstance(message, SeenStatus) and message.state is MonitorState.OFFLINE
    if not (retained or is_will):
        return True
    return bool(message and message.time and (not known_until or message.time > known_until))


class Ward:
    def __init__(
        self,
        broker: str,
        clock: Callable[[], float] = time.monotonic,
        on_news: OnNews = lambda *_: None,
        longest_warm_up_s: float = StationSettings().longest_warm_up_s,
    ) -> None:
        self.broker, self._clock, self._on_news = broker, clock, on_news
        self._longest_warm_up_s, self._began_at = longest_warm_up_s, clock()
        self.beds: dict[str, Bed] = {}
        self._retired: dict[str, datetime | None] = {}
        self.problem: str | None = "connecting"
        """Why there is no connection, or None while there is one."""
        self.unsent_acks: asyncio.Queue[tuple[str, AckMessage]] = asyncio.Queue()
        self._logged: dict[str, tuple[str, str | None]] = {}

    def worst_first(self) -> list[Bed]:
        now = self._clock()
        return sorted(self.beds.values(), key=lambda bed: bed.rank(now))

    def bell_causes(self) -> list[str]:
        now, beds = self._clock(), self.beds.values()
        causes = [alarm.alarm_id for bed in beds for alarm in bed.unanswered(now)]
        causes += [f"bed {bed.name}: {trouble}" for bed in beds if (trouble := bed.trouble(now))]
        causes += ["no bed"] * (not beds and now - self._began_at > STALE_AFTER_S)
        return causes + ["connection"] * (self.problem not in (None, "connecting"))

    def acknowledge(
        self, bed: Bed, alarm: AlarmMessage | None, trouble: str | None, by: str
    ) -> None:
        """`alarm` and `trouble` are those that the person saw; what came since still rings."""
        bed.silence(trouble)
        if alarm and self.problem is None:
            ack = AckMessage(alarm_id=alarm.alarm_id, by=by)
            self.unsent_acks.put_nowait((bed.name, ack))
            bed.answer(ack, self._clock())

    def retire(self, bed: Bed, by: str) -> None:
        """The bed is not shown until it has something new to say."""
        now = self._clock()
        if not bed.is_gone(now):
            raise UserError("this bed's monitor is running; stop it first")
        if bed.unanswered(now):
            raise UserError("this bed has an unacknowledged alarm; acknowledge it first")
        del self.beds[bed.name]
        self._retired[bed.name] = bed.newest_time
        if len(self._retired) > _MAX_RETIRED:
            del self._retired[next(iter(self._retired))]
        log.warning("%s: retired by %s", bed.name, by)

    def to_keep(self) -> SavedWard:
        beds = {name: bed.to_keep() for name, bed in self.beds.items()}
        return SavedWard.model_construct(beds=beds, retired=dict(self._retired))

    def recall(self, saved: SavedWard) -> None:
        self._retired = dict(saved.retired)
        for name, alarms in saved.beds.items():
            self._bed(name).recall(alarms)

    def receive(self, topic_name: str, payload: bytes, retained: bool) -> None:
        _, name, channel = topic_name.split("/")
        if not payload:  # how a retired bed is cleared from the broker
            if channel == "status" and name in self.beds:
                del self.beds[name]
                log.warning("%s: retired", name)
            return
        now = self._clock()
        if name in self.beds and not self.beds[name].has_time_for(channel, len(payload), now):
            return
        message = _read(channel, payload)
        if name in self._retired and not _is_sign_of_life(message, retained, self._retired[name]):
            return
        bed = self._bed(name)
        if message is None:
            bed.take_nonsense()
        elif isinstance(message, SeenAlarm):
            bed.take_change(message)
        else:
            bed.take_listing(message, retained, now)
        bed.trouble(now)  # a silence ends with its cause, however briefly that was away
        for ack in bed.answers_to_repeat(now):
            self.unsent_acks.put_nowait((name, ack))

    def _bed(self, name: str) -> Bed:
        if name not in self.beds:
            self._retired.pop(name, None)
            self.beds[name] = Bed(name, self._on_news, self._longest_warm_up_s)
        return self.beds[name]

    def log_new_states(self) -> None:
        now = self._clock()
        latest = {name: (bed.state(now), bed.warning(now)) for name, bed in self.beds.items()}
        for name, (state, warning) in latest.items():
            if (state, warning) != self._logged.get(name):
                level = logging.WARNING if warning or state in UNWATCHED else logging.INFO
                log.log(level, "%s: %s%s", name, state, f". {warning}" if warning else "")
        self._logged = latest

    def lose_touch(self, problem: str) -> None:
        if problem != self.problem:
            log.warning("NO CONNECTION, so no alarm can be seen here: %s", problem)
        self.problem = problem
        for bed in self.beds.values():
            bed.lose_touch()
