"""Other runs of a monitor under this bed's name: an earlier one, or one on another computer.

They all write the same retained topics. So each lists the others' open alarms beside its own,
and takes over the seizures and events of one that has gone.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime

from monitor.base.results import MonitorState
from monitor.payloads.alarms import AlarmMessage
from monitor.ward.seen import SeenListing, SeenStatus

GONE_AFTER_S = 5.0
# A run that has died can still leave two: its last heartbeat and its will.
_STATUSES_OF_A_RIVAL = 3


@dataclass
class _Run:
    heard_at: float = 0.0
    alarms: dict[str, AlarmMessage] = field(default_factory=dict)
    whereabouts: str = ""
    status_time: datetime | None = None
    statuses: int = 0
    beating: bool = False


class Namesakes:
    def __init__(self, is_ours: Callable[[str], bool]) -> None:
        """`is_ours` says whether this monitor has a record of an alarm id."""
        self._is_ours = is_ours
        self._runs: dict[str | None, _Run] = {}

    @property
    def carried(self) -> list[AlarmMessage]:
        runs = sorted(self._runs.values(), key=lambda run: run.beating)  # the living know best
        alarms = {key: alarm for run in runs for key, alarm in run.alarms.items()}
        return [alarm for key, alarm in alarms.items() if not self._is_ours(key)]

    @property
    def rivals(self) -> list[str]:
        """Where each other monitor that is running now can be found."""
        runs = self._runs.values()
        return sorted(run.whereabouts for run in runs if run.statuses >= _STATUSES_OF_A_RIVAL)

    def hear(self, listing: SeenListing, retained: bool, now: float) -> None:
        listing = listing.of_known_kinds()
        run = self._runs.setdefault(listing.run_id, _Run())
        run.heard_at, is_current = now, not retained
        if isinstance(listing, SeenStatus):
            is_current &= listing.state is not MonitorState.OFFLINE
            run.statuses += listing.time != run.status_time
            run.status_time, run.whereabouts = listing.time, listing.whereabouts
            run.beating = is_current
        if is_current:
            run.alarms = {alarm.alarm_id: alarm for alarm in listing.own_alarms}
            return
        for alarm in listing.open_alarms:
            known = run.alarms.get(alarm.alarm_id)
            if alarm.must_be_seen and (not known or known.seq < alarm.seq):
                run.alarms[alarm.alarm_id] = alarm

    def wait_afresh(self, now: float) -> None:
        """Silence says nothing about the others while this monitor could not hear them."""
        for run in self._runs.values():
            run.heard_at = now

    def take_abandoned(self, now: float) -> list[AlarmMessage]:
        """Forgets the runs that have gone, and returns their open seizures."""
        before = self.carried
        self._runs = {key: r for key, r in self._runs.items() if now - r.heard_at <= GONE_AFTER_S}
        kept = {alarm.alarm_id for alarm in self.carried}
        return [a for a in before if a.must_be_seen and a.alarm_id not in kept]

    def unattended(self, alarm_id: str) -> list[AlarmMessage]:
        """The seizure of this id, if no running monitor would take an acknowledgement of it."""
        if any(run.beating and alarm_id in run.alarms for run in self._runs.values()):
            return []
        return [a for a in self.carried if a.alarm_id == alarm_id and a.must_be_seen]
