"""Generated histories of two computers on one bed name, a broker, a `watch` and a station.

    SEIZMON_HISTORIES=10000 SEIZMON_SEED=1 pytest tests/live/test_histories.py -s

Whatever happens: every raised alarm reaches the subscriber, no seizure closes unacknowledged,
and the bed is never shown as watched when it is not. station_history.py has the station's part,
and stay_history.py the patients'.
"""

import asyncio
import gc
import logging
import math
import os
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)
from station_history import pause, tally, which
from station_simulation import eeg_part
from stay_history import StayHistory, actions
from ward_simulation import (
    BED,
    WILL_DELAY_S,
    Computer,
    ModelBroker,
    SkippingLoop,
    simulated,
    stream_time_s,
)

from monitor.alarms.journal import JOURNAL_NAME, read_journal
from monitor.base.results import AlarmChange, AlarmKind
from monitor.mqtt.connection import Broker
from monitor.mqtt.subscriber import follow
from monitor.payloads.alarms import AckMessage, Priority
from monitor.ward.ward import Ward
from rig.systems import needs_posix

HISTORIES = int(os.environ.get("SEIZMON_HISTORIES", 40))
EVENTS = int(os.environ.get("SEIZMON_EVENTS", 30))
SEED = int(os.environ.get("SEIZMON_SEED", 0))
FAST_DISK = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
HOSTS = {"east", "west", "desk", "station"}
STALE_S = 5.1
NOTICED_S = 12.0
"""A lasting fault must have been named by then."""


class History(StayHistory):
    long_waits_left = max(EVENTS // 15, 1)  # they take most of the time

    @initialize(
        mqtt_5=st.booleans(), write_only=st.booleans(), actions=actions | st.just([]), pause_s=pause
    )
    def begin(self, mqtt_5, write_only, actions, pause_s):
        self.stack, self.loop = ExitStack(), SkippingLoop()
        folder = Path(self.stack.enter_context(tempfile.TemporaryDirectory(dir=FAST_DISK)))
        self.broker = ModelBroker(mqtt_5, write_only)
        self.computers = [Computer(folder / name, self.broker) for name in ("east", "west")]
        self.stack.enter_context(simulated(self.loop, self.broker, self.computers))
        self.raised = {}
        """Each alarm that must not be lost, with its computer and the time."""
        self.answered = set()
        """The ids that a person has tried to acknowledge."""
        self.exposed = {}
        """For a computer whose disk can keep nothing: the alarms since when a crash may lose."""
        self.healed_at = {}
        self.watching_at = self.disturbed_at = -math.inf
        self.discarded_since = self.ward_task = None
        self.failed = False
        self.raised_s = {}
        """The stream time of each alarm that has EEG."""
        self.run_of = {}
        """Which start of which computer raised each."""
        self.set_up_station(folder / "desk")
        self.set_up_people()
        self.step(0, self.open_ward)
        self.step(0, self.desk.start)
        self.step(0, self.start, self.computers[0])
        self.the_signal_changes(0, "monitoring", 0.3)
        self.broker.saved = self.broker.retained.copy()
        for action in actions:
            self.someone_says_who_is_in_the_bed(0, action, 0)
        self.a_condition_begins_or_ends(0, "seizure", pause_s)  # so that there is something to lose

    def step(self, pause_s, action=lambda: None, *args):
        async def act_and_wait():
            if waiting := action(*args):
                await waiting
            end = self.loop.time() + pause_s
            self.check()
            while (left_s := end - self.loop.time()) > 1e-6:
                await asyncio.sleep(min(left_s, 0.5))
                self.check()

        tally["steps"] += 1
        self.failed = True
        self.loop.run_until_complete(act_and_wait())
        self.failed = False

    def open_ward(self):
        if self.ward_task:
            self.ward_task.cancel()
        self.ward, self.shown, self.silenced = Ward("desk", self.loop.time), set(), False
        self.ward_task, self.disturbed_at = (
            asyncio.create_task(follow(self.ward, Broker("desk", 0))),
            self.loop.time(),
        )

    def start(self, computer):
        def on_change(change):
            if change.state == "raised":
                self.raised[change.alarm_id] = (change, computer, self.loop.time())
                self.run_of.setdefault(change.alarm_id, computer.bed_alarms)
                self.note_whose(change, computer)
                tally[change.kind] += 1

        self.disturbed_at = self.loop.time()
        computer.start(on_change)
        self.meet_the_patient(computer)

    def excuse_what_no_disk_kept(self, computer):
        """No program can save an alarm that has reached neither a disk nor the broker."""
        now = self.loop.time()
        since = self.exposed.get(computer, now)
        for key, (_, source, at) in self.raised.copy().items():
            if source is computer and at >= since:
                del self.raised[key]
                tally["excused"] += 1

    def is_linked(self, host):
        links = (link for link in self.broker.links if link.will or host == "desk")  # not for EEG
        return any(link.host == host and link.state == "up" for link in links)

    # The invariants

    def check(self):
        now = self.loop.time()
        for computer in self.computers:
            computer.check()
            if not (computer.bed_alarms and computer.disk == "ok"):
                self.healed_at[computer] = now
            elif now - self.healed_at.get(computer, 0) > 2.5:
                self.exposed.pop(computer, None)
        if self.ward_task.done():
            self.ward_task.result()
        self.no_seizure_closes_unacknowledged()
        self.no_false_green(now)
        self.discarded_alarms_are_named(now)
        self.open_alarms_are_their_patients()
        self.check_station(now)

    def no_seizure_closes_unacknowledged(self):
        bed = self.ward.beds.get(BED)
        shown = {a.alarm_id for a in bed.unacknowledged if a.priority == "high"} if bed else set()
        assert self.shown - shown <= self.answered, "watch closed a seizure that nobody answered"
        is_away = bed and bed.state(self.loop.time()) in ("offline", "stale")
        assert (shown - self.answered if is_away else shown) <= set(self.ward.bell_causes())
        self.shown = shown

    def no_false_green(self, now):
        running = [computer for computer in self.computers if computer.bed_alarms]
        if any(computer.state == "monitoring" for computer in running):
            self.watching_at = now
        if self.ward.problem or BED not in self.ward.beds:
            return
        state = self.ward.beds[BED].state(now)
        # `watching_at` is sampled every half second.
        assert state != "monitoring" or now - self.watching_at <= STALE_S + 0.5, "false green"
        is_excused = self.silenced or (
            state in ("empty", "offline") and self.may_be_quiet(self.ward.beds[BED])
        )
        if state not in ("monitoring", "warming_up") and not is_excused:
            assert any(cause.startswith("bed") for cause in self.ward.bell_causes()), "no bell"
        all_linked = all(self.is_linked(host) for host in ("east", "west", "desk"))
        if len(running) == 2 and all_linked and now - self.disturbed_at > NOTICED_S:
            tally["clashes"] += 1
            assert state == "name_clash"
            assert all(c.bed_alarms.problem(AlarmKind.BROKER_DOWN, "clash") for c in running)
            # For subscribers that believe each status, whichever monitor sent it.
            status = self.broker.retained[f"seizmon/{BED}/status"]
            for key in (self.shown - self.answered) & self.raised.keys():
                is_due = now - self.raised[key][2] > 3 and '"offline"' not in status
                assert key in status or not is_due, "a status omits a seizure"

    def discarded_alarms_are_named(self, now):
        if self.discarded_since is None or now - self.disturbed_at <= NOTICED_S:
            return
        for _, computer, at in self.raised.values():
            if computer.bed_alarms and self.discarded_since < at < now - NOTICED_S:
                assert computer.bed_alarms.problem(AlarmKind.BROKER_DOWN), "discarded in silence"

    def teardown(self):
        if not hasattr(self, "loop"):
            return
        with self.stack:
            try:
                if not self.failed:
                    self.everything_arrives_once_the_faults_are_over()
                    self.everything_is_notified_and_exported()
                    self.everything_can_be_acknowledged()
                    self.a_power_cut_is_noticed()
                    tally["histories"] += 1
            finally:
                self.loop.run_until_complete(self.shut_down())
                self.loop.close()

    def everything_arrives_once_the_faults_are_over(self):
        def mend():
            self.broker.discards_alarms, self.discarded_since = False, None
            self.broker.unreachable -= HOSTS
            self.disturbed_at = self.loop.time()
            for computer in self.computers:
                computer.set_disk("ok")
                if not computer.bed_alarms and computer.folder.exists():
                    self.start(computer)

        self.step(9, mend)
        owed, got = self.raised.copy(), self.broker.subscriber_got
        self.step(1.5, self.open_ward)
        assert owed.keys() <= {c.alarm_id for c in got if c.state == "raised"}, "an alarm was lost"
        assert {c.alarm_id for c in got if c.acknowledged and not c.stay_notice} <= self.answered
        seizures = {key for key, (alarm, *_) in owed.items() if alarm.priority is Priority.HIGH}
        assert seizures - self.answered <= self.shown, "a new watch misses an open seizure"
        for computer in self.computers:
            if computer.bed_alarms:
                stored = {c.alarm_id for c in read_journal(computer.folder / JOURNAL_NAME)}
                assert computer.bed_alarms.outbox.open_alarms.keys() <= stored

    def everything_can_be_acknowledged(self):
        def answer_all():
            for bed in self.ward.beds.values():
                for alarm in bed.unacknowledged:
                    self.answered.add(alarm.alarm_id)
                    self.ward.acknowledge(bed, alarm, None, "desk")

        if not any(computer.bed_alarms for computer in self.computers):
            self.step(0, answer_all)
            assert self.shown.isdisjoint(self.ward.bell_causes()), "a dead bed cannot be silenced"
            self.step(4, self.start, self.computers[0])
            assert not self.shown, "an answer was lost while the bed was away"
        for _ in range(3):  # a copy that another monitor had adopted may show only afterwards
            if self.shown:
                self.step(1.5, answer_all)
        assert not self.shown, "a seizure cannot be acknowledged"

    def a_power_cut_is_noticed(self):
        def cut_power():
            for computer in self.computers:
                if computer.bed_alarms:
                    computer.kill(silently=True)

        self.step(WILL_DELAY_S + 0.5, cut_power)
        self.step(0.1, self.open_ward)
        assert self.ward.beds[BED].state(self.loop.time()) == "offline"

    async def shut_down(self):
        if self.desk.station:
            await self.desk.stop(killed=True)
        for computer in self.computers:
            if computer.bed_alarms:
                computer.kill(silently=False)
        while others := asyncio.all_tasks() - {asyncio.current_task()}:
            for task in others:
                task.cancel()
            await asyncio.gather(*others, return_exceptions=True)
        await self.loop.shutdown_asyncgens()

    # What can happen

    @rule(
        at=which,
        kind=st.sampled_from(["seizure", "seizure", "prolonged_seizure", "bad_signal"]),
        pause_s=pause,
    )
    def a_condition_begins_or_ends(self, at, kind, pause_s):
        def toggle(computer):
            book, time_s = computer.bed_alarms.book, stream_time_s()
            newest = book.recent[-1] if book.recent else None
            if alarm := book.apply(AlarmChange(AlarmKind(kind), True, time_s)):
                self.raised_s[alarm.alarm_id] = time_s
            else:
                book.apply(AlarmChange(AlarmKind(kind), False, time_s))
            if book.recent and book.recent[-1] is not newest:  # an empty bed raises fewer kinds
                key, number = book.recent[-1].alarm_id, int(not alarm)
                if key in self.raised_s:
                    computer.send_eeg(key, number, eeg_part(key, self.raised_s[key], number))

        if self.computers[at].bed_alarms:
            self.step(pause_s, toggle, self.computers[at])

    @rule(at=which, state=st.sampled_from(["monitoring", "monitoring", "no_signal"]), pause_s=pause)
    def the_signal_changes(self, at, state, pause_s):
        self.step(pause_s, setattr, self.computers[at], "state", state)

    @rule(at=which, pick=st.integers(0, 3), at_bedside=st.booleans(), pause_s=pause)
    def someone_acknowledges(self, at, pick, at_bedside, pause_s):
        bed_alarms, bed = self.computers[at].bed_alarms, self.ward.beds.get(BED)
        alarms = (
            (bed_alarms and bed_alarms.book.open_alarms) if at_bedside else (bed and bed.alarms)
        )
        if alarms:
            alarm = alarms[pick % len(alarms)]
            self.answered.add(alarm.alarm_id)
            if at_bedside:
                self.step(
                    pause_s, bed_alarms.acknowledge, AckMessage(alarm_id=alarm.alarm_id, by="x")
                )
            else:
                trouble = bed.trouble(self.loop.time())
                self.silenced |= bool(trouble)
                self.step(pause_s, self.ward.acknowledge, bed, alarm, trouble, "desk")

    @rule(
        at=which,
        how=st.sampled_from(["killed", "power cut", "stopped"]),
        comes_back=st.sampled_from([True, True, False]),
        pause_s=pause,
    )
    def a_monitor_ends_or_starts(self, at, how, comes_back, pause_s):
        computer = self.computers[at]

        async def end():
            self.disturbed_at = self.loop.time()
            if how == "stopped":
                computer.state = "offline"
                await computer.stop()
            else:
                computer.kill(silently=how == "power cut")
            self.excuse_what_no_disk_kept(computer)
            tally["crashes"] += how != "stopped"

        if computer.bed_alarms:
            self.step(0 if comes_back else pause_s, end)
            if not comes_back:
                return
        self.step(pause_s, self.start, computer)

    @rule(
        at=which,
        disk=st.sampled_from(["full", "ok", "full", "ok", "unreadable", "dead", "hung"]),
        pause_s=pause,
    )
    def a_disk_changes(self, at, disk, pause_s):
        computer = self.computers[at]
        if disk in ("dead", "hung"):
            self.exposed.setdefault(computer, self.loop.time())
        self.step(pause_s, computer.set_disk, disk)

    @rule(at=which, what=st.sampled_from(["moved", "deleted", "folder"]), pause_s=pause)
    def a_journal_is_lost(self, at, what, pause_s):
        computer = self.computers[at]
        if computer.bed_alarms:
            if what == "folder":
                self.exposed[computer], self.healed_at[computer] = -math.inf, self.loop.time()
            self.step(pause_s, computer.lose, what)

    @rule(
        host=st.sampled_from(["east", "east", "west", "desk", "station"]),
        silently=st.booleans(),
        stays_down=st.booleans(),
        pause_s=pause,
    )
    def a_connection_is_lost(self, host, silently, stays_down, pause_s):
        self.disturbed_at = self.loop.time()
        (self.broker.unreachable.add if stays_down else self.broker.unreachable.discard)(host)
        self.step(pause_s, self.broker.cut, host, silently)

    @rule(retained=st.sampled_from(["as last saved", "kept", "lost"]), pause_s=pause)
    def the_broker_restarts(self, retained, pause_s):
        self.disturbed_at = self.loop.time()
        self.broker.unreachable -= HOSTS
        self.step(pause_s, self.broker.restart, retained)

    # With neither reason codes nor an echo a monitor cannot tell, as docs/ward.md says.
    @precondition(lambda self: self.broker.mqtt_5 or not self.broker.write_only)
    @rule(pause_s=pause)
    def the_acl_changes(self, pause_s):
        self.broker.discards_alarms = discards = not self.broker.discards_alarms
        self.discarded_since = self.loop.time() if discards else None
        self.step(pause_s)

    @rule(pause_s=pause)
    def watch_is_started_again(self, pause_s):
        self.step(pause_s, self.open_ward)

    @precondition(lambda self: self.long_waits_left)
    @rule()
    def nothing_happens_for_a_while(self):
        self.long_waits_left -= 1
        self.step(NOTICED_S + 1)
        self.broker.saved = self.broker.retained.copy()


@contextmanager
def a_history(*actions):
    """One that is written out. It is checked like the generated ones."""
    history = History()
    history.begin(mqtt_5=True, write_only=False, actions=actions, pause_s=1.2)
    try:
        yield history
    finally:
        history.teardown()


def codes_in_the_records(history):
    query = "SELECT patient FROM judged WHERE kind = 'seizure'"
    return {row["patient"] for row in history.desk.station.storage.records.rows(query)}


@needs_posix("the histories' disks delete files that are open")
@pytest.mark.parametrize("apart_s", [0.035, 0.3, 0.6, 0.9])
def test_a_correction_reaches_the_records_while_two_monitors_clash(apart_s):
    with a_history("patient") as history:
        history.a_condition_begins_or_ends(0, "seizure", 1.2)  # so no later change has the code
        history.the_station_ends_or_starts(killed=False, comes_back=False, pause_s=0)
        history.someone_says_who_is_in_the_bed(0, "correct", 1)
        history.someone_says_who_is_in_the_bed(0, "discharge", apart_s)
        history.a_monitor_ends_or_starts(1, "killed", comes_back=True, pause_s=1.2)
        history.the_station_ends_or_starts(killed=False, comes_back=True, pause_s=4)
        assert codes_in_the_records(history) == {"P2"}


@needs_posix("the histories' disks delete files that are open")
def test_a_correction_outranks_those_that_a_dead_disk_forgot():
    with a_history("patient") as history:
        history.a_disk_changes(0, "dead", 0)
        for _ in range(2):
            history.someone_says_who_is_in_the_bed(0, "correct", 1.2)
        history.a_monitor_ends_or_starts(0, "power cut", comes_back=True, pause_s=3)
        assert codes_in_the_records(history) == {"P3"}, "what the bed forgot is not lost"
        assert "had patient P3" in history.desk.station.ward.beds[BED].warning(history.loop.time())
        history.someone_says_who_is_in_the_bed(0, "correct", 3)
        assert codes_in_the_records(history) == {"P4"}


@pytest.fixture
def rare_collections():
    """The event loop makes objects so fast that collecting them would take a tenth of the time."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000)
    yield
    gc.set_threshold(*usual)


@pytest.mark.timeout(180 + 2 * HISTORIES)
@needs_posix("it deletes journals that are open")
def test_no_history_loses_an_alarm_or_shows_false_green(caplog, rare_collections):
    caplog.set_level(logging.CRITICAL, "seizmon")
    limits = settings(
        max_examples=HISTORIES,
        stateful_step_count=EVENTS,
        suppress_health_check=list(HealthCheck),
        report_multiple_bugs=False,
        phases=[Phase.generate],  # shrinking takes minutes, and 30 steps can be read as they are
    )
    run_state_machine_as_test(seed(SEED)(History), settings=limits)
    print({str(name): count for name, count in tally.items()})
    assert tally["histories"] >= HISTORIES
