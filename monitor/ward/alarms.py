"""One bed's open alarms, as a subscriber knows them.

A seizure that nobody has acknowledged leaves only on the word of the run that holds it. Another
run's silence about it proves nothing: that one may have lost its journal, or watch another patient.
"""

import logging
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from operator import attrgetter

from monitor.payloads.alarms import AlarmMessage, describe
from monitor.ward.saved import KeptAlarms
from monitor.ward.seen import MAX_ALARMS, SeenAlarm, SeenListing

_MAX_REMEMBERED = 1000  # beyond this, the oldest is forgotten
log = logging.getLogger("seizmon.ward")

OnNews = Callable[[str, AlarmMessage], None]
"""Hears a bed's name and a change that was not known before."""


@dataclass
class _Held:
    alarm: SeenAlarm
    run: str | None
    """Whose it is, once a run has listed it as its own."""
    forgotten: bool = False
    """No running monitor lists it, so none can take its acknowledgement."""

    @cached_property
    def urgency(self) -> tuple[bool, int, int]:
        return self.alarm.urgency


class WardAlarms:
    def __init__(self, bed: str, on_news: OnNews) -> None:
        self._bed, self._on_news = bed, on_news
        self._held: dict[str, _Held] = {}
        self._latest_seqs: dict[str, int] = {}

    @property
    def is_full(self) -> bool:
        return len(self._held) >= MAX_ALARMS

    def to_keep(self) -> KeptAlarms:
        return [(held.alarm, held.run) for held in self._held.values()]

    def most_urgent_first(self) -> tuple[AlarmMessage, ...]:
        return tuple(held.alarm for held in sorted(self._held.values(), key=attrgetter("urgency")))

    def is_news(self, change: AlarmMessage) -> bool:
        return change.seq > self._latest_seqs.get(change.alarm_id, -1)

    def take_change(self, change: SeenAlarm, run: str | None) -> None:
        if change.seq >= self._latest_seqs.get(change.alarm_id, change.seq):
            held = self._held.get(change.alarm_id)
            self._put(change, held.run if held else run)
            self._drop_the_surplus()

    def take_listing(
        self, listing: SeenListing, run: str, is_current: bool, other_runs: Collection[str]
    ) -> None:
        """`other_runs` are alive. A retained listing may be older than what is known."""
        for alarm in listing.open_alarms:
            held, is_own = self._held.get(alarm.alarm_id), alarm.alarm_id not in listing.carried
            if is_own and is_current and not (held and held.run in other_runs):
                self._put(alarm, run)
            elif self.is_news(alarm):
                self._put(alarm, run if is_own else None)
            elif held:
                held.forgotten = False
        if not listing.is_cut_short:
            self._close_unlisted(listing, run, is_current, other_runs)
        self._drop_the_surplus()

    def _close_unlisted(
        self, listing: SeenListing, run: str, is_current: bool, other_runs: Collection[str]
    ) -> None:
        listed = {alarm.alarm_id for alarm in listing.open_alarms}
        for held in [held for key, held in self._held.items() if key not in listed]:
            if held.run == run:
                if listing.last_seq is None or listing.last_seq >= held.alarm.seq:
                    self._close(held.alarm)
            elif is_current and held.run not in other_runs and (held.run or not other_runs):
                self._on_unlisted(held)

    def dismiss_if_forgotten(self, alarm_id: str) -> None:
        if (held := self._held.get(alarm_id)) and held.forgotten:
            self._close(held.alarm)

    def _drop_the_surplus(self) -> None:
        """The bed's status brings them back once there is room."""
        if len(self._held) > MAX_ALARMS:
            for alarm in self.most_urgent_first()[MAX_ALARMS:]:
                del self._held[alarm.alarm_id]

    def _on_unlisted(self, held: _Held) -> None:
        alarm = held.alarm
        if not alarm.must_be_seen or alarm.acknowledged:
            self._close(alarm)
        elif not held.forgotten:
            held.forgotten = True
            log.warning(
                "%s: the monitor has no record of this unacknowledged %s, so it stays open here "
                "[%s]",
                *(self._bed, alarm.kind, alarm.alarm_id),
            )

    def _put(self, alarm: SeenAlarm, run: str | None) -> None:
        held, is_news = self._held.get(alarm.alarm_id), self.is_news(alarm)
        is_surer = bool(held and held.alarm.confidence != alarm.confidence)
        if is_news or is_surer:
            self._on_news(self._bed, alarm)
        self._latest_seqs.pop(alarm.alarm_id, None)
        self._latest_seqs[alarm.alarm_id] = alarm.seq
        if len(self._latest_seqs) > _MAX_REMEMBERED:
            del self._latest_seqs[next(iter(self._latest_seqs))]
        if alarm.is_open:
            self._held[alarm.alarm_id] = _Held(alarm, run)
            if is_news or (held and held.alarm != alarm and not is_surer):
                log.warning("%s: %s", self._bed, describe(alarm))
        elif held:
            self._close(alarm)

    def _close(self, alarm: AlarmMessage) -> None:
        del self._held[alarm.alarm_id]
        log.info("%s: %s closed [%s]", self._bed, alarm.kind, alarm.alarm_id)
