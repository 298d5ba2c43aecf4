"""Joins the ward, the records and the notifications."""

import asyncio
from collections.abc import Sequence
from functools import partial

from monitor.base.errors import UserError
from monitor.base.results import MonitorState
from monitor.base.settings.station import StationSettings
from monitor.base.tasks import alongside
from monitor.mqtt.connection import Broker
from monitor.mqtt.requests import ask
from monitor.mqtt.subscriber import follow
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.past import ViewMessage
from monitor.payloads.requests import RequestMessage
from monitor.station.fetching.alarm_eeg import EegIntake
from monitor.station.fetching.marked_stretches import MarkedStretches
from monitor.station.fetching.near_misses import NearMisses
from monitor.station.fetching.view_client import ViewClient
from monitor.station.notifications.escalation import Escalation
from monitor.station.notifications.heartbeat import Heartbeat
from monitor.station.notifications.notifier import Notifier
from monitor.station.notifications.own_sleep import OwnSleep
from monitor.station.notifications.targets import Target
from monitor.station.records.alarms import BedStays
from monitor.station.records.stays import move, moved_alarms
from monitor.station.records.storage import Storage
from monitor.station.ward_file import Saved, WardFile
from monitor.ward.bed import CLASH, Bed
from monitor.ward.ward import Ward

_TICK_S = 0.5
_LONGEST_KEPT_NAME = 256


class Station:
    def __init__(
        self,
        broker: Broker,
        storage: Storage,
        settings: StationSettings,
        targets: Sequence[Target],
        heartbeat_urls: Sequence[str] = (),
    ) -> None:
        self.clock, self._broker = asyncio.get_running_loop().time, broker
        self.ward = Ward(str(broker), self.clock, self._on_news, settings.longest_warm_up_s)
        self.storage, self.notifier = storage, Notifier(targets)
        storage.open_alarms = self._open_alarms
        self._moved = moved_alarms(storage.records)
        self._intake = EegIntake(broker, storage, self._can_resend)
        self._views, self.stretches = ViewClient(broker), MarkedStretches(storage, self.view_of)
        self.near_misses = NearMisses(storage, self.view_of, lambda: self.ward.beds.values())
        self._heartbeat = Heartbeat(heartbeat_urls, settings.heartbeat_every_s, self._is_well)
        self.own_sleep = OwnSleep()
        self._ward_file = WardFile(storage.folder)
        saved = self._ward_file.load()
        self.ward.recall(saved.ward)
        self.notifier.recall(saved.unsent)
        self._escalation = Escalation(self.ward, settings, saved.timers)

    @property
    def problems(self) -> list[str]:
        problems = [*filter(None, [self.storage.problem]), *self._ward_file.problems]
        problems += self.own_sleep.problems(self.clock())
        return problems + self.notifier.problems + self._heartbeat.problems

    def sends_eeg(self, bed: str) -> bool:
        return bed in self.ward.beds and self.ward.beds[bed].sends_eeg

    def acknowledge(
        self, bed_name: str, alarm_id: str | None, trouble: str | None, by: str
    ) -> None:
        """Only what the person saw. The alarm counts as acknowledged once its bed says so."""
        bed = self._bed_in_sight(bed_name)
        alarm = next((each for each in bed.unacknowledged if each.alarm_id == alarm_id), None)
        self.ward.acknowledge(bed, alarm, trouble, by)

    def retire(self, bed_name: str, by: str) -> None:
        self.ward.retire(self._bed_in_sight(bed_name), by)

    async def request(self, bed_name: str, request: RequestMessage) -> None:
        """Returns once the bed has done it."""
        bed = self._running_bed(bed_name)
        # An earlier release would take the same code for a new patient.
        if not (bed.stays.present and request.is_met_by(bed.stays.present)):
            await ask(self._broker, bed.name, request)

    def whose(self, bed: Bed, alarm: AlarmMessage) -> tuple[str, str | None]:
        """The id of its stay and the patient's code, as far as those are known."""
        if moved := self._moved.get((bed.name, alarm.alarm_id)):
            stay = bed.stays.known.named(moved["stay"])
            return (stay.id, stay.patient) if stay else (moved["stay"], moved["patient"])
        stay = bed.stays.whose(alarm)
        return (stay.id, stay.patient) if stay else ("", None)

    def patient_in(self, bed: str, view: ViewMessage) -> str | None:
        """An earlier release gives the code only in its status."""
        known = self.ward.beds[bed].stays.known if bed in self.ward.beds else None
        stay = view.stay or (known.named(view.stay_id) if known else None)
        return stay.patient if stay else None

    async def move(self, bed: str, alarm_id: str, stay_id: str, by: str) -> None:
        records = self.storage.records
        await self.catch_up()
        await self.storage.write(partial(move, records, bed, alarm_id, stay_id, by))
        self._moved = await self.storage.read(partial(moved_alarms, records))

    async def catch_up(self, with_hours: bool = False) -> None:
        """Brings the records up to what the beds have said."""
        self._note_stays()
        await self.storage.catch_up(with_hours)

    async def view_of(self, bed: str, **asked: object) -> ViewMessage:
        if not self._running_bed(bed).takes_looks:
            raise UserError("this bed shows no live EEG; it needs --send-eeg and a newer seizmon")
        return await self._views.ask(bed, **asked)

    def _running_bed(self, name: str) -> Bed:
        bed = self._bed_in_sight(name)
        if bed.is_gone(self.clock()):
            raise UserError("this bed's monitor is not running, or is out of reach")
        if bed.state(self.clock()) == CLASH:
            raise UserError("two monitors have this bed's name, so either could answer")
        return bed

    async def run(self) -> None:
        parts = (
            self.storage,
            self._intake,
            self._views,
            self.stretches,
            self.near_misses,
            self.notifier,
            self._heartbeat,
        )
        async with alongside(
            follow(self.ward, self._broker),
            self._ward_file.keep_saving(self._to_save),
            *(part.run() for part in parts),
        ):
            while True:
                before = self.clock()
                await asyncio.sleep(_TICK_S)
                self._tick(self.clock(), self.clock() - before)

    async def aclose(self) -> None:
        self._note_stays()
        await self._ward_file.save(self._to_save())

    def _bed_in_sight(self, name: str) -> Bed:
        if self.ward.problem:
            raise UserError("the station has no connection to the broker")
        if not (bed := self.ward.beds.get(name)):
            raise UserError("there is no such bed")
        return bed

    def _open_alarms(self) -> set[tuple[str, str]]:
        beds = self.ward.beds.values()
        return {(bed.name, alarm.alarm_id) for bed in beds for alarm in bed.alarms}

    def _can_resend(self, bed: str) -> bool:
        return self.sends_eeg(bed) and not self.ward.beds[bed].is_gone(self.clock())

    def _is_well(self) -> bool:
        """It would learn of an alarm, and could tell someone."""
        return not (self.ward.problem or self.notifier.failing)

    def _to_save(self) -> Saved:
        ward, timers, unsent = self.ward, self._escalation, self.notifier
        return Saved.model_construct(
            ward=ward.to_keep(), timers=timers.to_keep(), unsent=unsent.to_keep()
        )

    def _tick(self, now: float, passed_s: float) -> None:
        # After a pause of the station's own, every bed looks stale until its messages are read.
        passed_s = min(passed_s, 2 * _TICK_S)
        self.notifier.post(self.own_sleep.due(now))
        self.notifier.post(self._escalation.due(now, passed_s))
        for bed in self.ward.beds.values():
            if not self.ward.problem and bed.state(now) == MonitorState.MONITORING:
                self.storage.count_watched(bed.name, bed.stays.present, passed_s)
        self._note_stays()

    def _note_stays(self) -> None:
        for bed in self.ward.beds.values():
            if bed.stays.has_heard and len(bed.name) <= _LONGEST_KEPT_NAME:
                present_id = bed.stays.present.id if bed.stays.present else ""
                self.storage.note_stays(bed.name, BedStays(present_id, bed.stays.known.listed))

    def _on_news(self, bed: str, change: AlarmMessage) -> None:
        if len(bed) > _LONGEST_KEPT_NAME:  # no monitor has such a name, and it would eat the quota
            return
        if not (change.stay_notice and change.changed_nothing):
            self.storage.note(bed, change)
        if change.has_eeg:
            self._intake.expect(bed, change.alarm_id)
