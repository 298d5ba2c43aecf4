"""A person's word that something happened just now, as an alarm that waits to be seen."""

import logging
import time
import uuid

from monitor.alarms.lifecycle import AlarmBook
from monitor.base.rate_limit import RateLimit
from monitor.base.results import AlarmChange, AlarmKind
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.requests import RequestMessage

_MAX_OPEN = 20  # beyond this one is recorded and closed, since enough are ringing
_PER_S, _AT_ONCE = 0.2, 20  # or a stuck button could fill the journal's disk
log = logging.getLogger("seizmon")


class EventButton:
    def __init__(self, book: AlarmBook) -> None:
        self._book, self._rate_limit = book, RateLimit(_PER_S, _AT_ONCE)

    def press(self, request: RequestMessage, time_s: float, has_eeg: bool) -> AlarmMessage | None:
        """`time_s` is the stream time now. The event is of the stay that the person saw."""
        if not self._rate_limit.admits(0, time.monotonic()):
            log.warning("Ignored an event from %s, since too many are being marked", request.by)
            return None
        message = f"Marked by {request.by}" + ("" if has_eeg else ", while no EEG was arriving")
        message += f": {request.note}" if request.note else ""
        key, at_s, stays = uuid.uuid4().hex, max(time_s - request.ago_s, 0.0), self._book.stays
        change = AlarmChange(
            AlarmKind.THRESHOLD, True, at_s, message, key=key, until_acknowledged=True
        )
        alarm = self._book.apply(
            change,
            request.ago_s,
            marked_by=request.by,
            note=request.note or None,
            request_id=request.request_id,
            stay=stays.named(request.stay_id) or stays.present,
        )
        if alarm and sum(bool(each.marked_by) for each in self._book.open_alarms) > _MAX_OPEN:
            self._book.acknowledge(alarm.alarm_id, request.by, time_s)
        return alarm
