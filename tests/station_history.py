"""The station's part in the generated histories: what can happen to it, and what must hold.

A bed once seen is shown until it is retired. An unanswered seizure, and a bed that is unwatched
for much of a window, are notified in bounded time if the service takes anything at all. A stored
verdict and its EEG are exported unchanged.
"""

import math
from collections import Counter, deque
from contextlib import closing
from functools import partial

import edfio
import numpy as np
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule
from station_simulation import PART_S, RATE_HZ, Desk, Service, eeg_part, signal
from ward_simulation import BED

from monitor.station.records.alarms import Verdict
from monitor.station.records.database import open_database
from monitor.station.records.export import export
from support import table

SAVED_S = 1.1
"""What the station has shown for so long must outlast a crash."""
WORDS = ["not_seizure", "seizure", "unsure"]
WINDOW_S, MUCH_S, NOTIFIED_S, FETCHED_S = 20.0, 8.0, 20.0, 30.0

# From no time at all, through the middle of an exchange with the broker, to past each timeout.
pause = st.sampled_from([0.3, 0, 0.005, 0.015, 0.035, 1.2, 3.0, 7.0])
which = st.sampled_from([0, 0, 0, 1])
tally = Counter()


class StationHistory(RuleBasedStateMachine):
    """The subclass brings the clock, the broker, the computers, `step` and `long_waits_left`."""

    def set_up_station(self, folder):
        self.service = Service(self.on_notification)
        self.desk = Desk(folder, self.service)
        self.on_page = {}
        """The bed and its unanswered seizures, each with the time since when it is shown."""
        self.owed = {}
        """What must be notified, with the time for which that could have been done."""
        self.notified, self.verdicts = set(), []
        self.unwatched = deque()
        self.checked_at = self.shown_watched_at = self.station_began_at = 0.0
        self.darkness_told_at, self.darkness_is_known = -math.inf, False

    def on_notification(self, told):
        tally["notifications"] += 1
        for notice in told.notices:
            if notice.kind in ("not watched", "no bed is seen"):
                self.darkness_told_at = self.loop.time()
                self.owed.pop("darkness", None)
            elif notice.priority == "high":
                assert told.title == f"Bed {BED}: {notice.kind}"
                self.notified.add(notice.cause.rpartition("/")[2])
                if notice.others:
                    self.notified |= self.owed.keys() - {"darkness"}

    # The invariants

    def check_station(self, now):
        passed_s, self.checked_at = now - self.checked_at, now
        self.desk.check()
        if not self.desk.station:
            return
        ward = self.desk.station.ward
        bed = ward.beds.get(BED)
        seizures = [a for a in bed.unacknowledged if a.priority == "high"] if bed else []
        shown = [BED] * bool(bed) + [alarm.alarm_id for alarm in seizures]
        assert self.on_page.keys() - shown <= self.answered, "the page lost a bed or a seizure"
        self.on_page = {key: self.on_page.get(key, now) for key in shown}
        assert bed or ward.problem or now - self.station_began_at < 6 or ward.bell_causes()

        for alarm in seizures:
            if alarm.kind == "seizure":  # a picky service never takes the other kind
                self.owed.setdefault(alarm.alarm_id, 0.0)
        if not ward.problem and self.may_be_quiet(bed):
            self.unwatched.clear()
            self.owed.pop("darkness", None)
        else:
            self.add_up_darkness(now, passed_s, not ward.problem and bed and bed.state(now))
        for key in list(self.owed):
            self.owed[key] += passed_s * self.service.takes_anything
            if key in self.notified or key in self.answered:
                del self.owed[key]
            else:
                assert self.owed[key] < NOTIFIED_S, f"nobody was told of {key}"

    def add_up_darkness(self, now, passed_s, state):
        """The rest of a spell that has been told is not owed again."""
        if state == "monitoring":
            self.shown_watched_at, self.darkness_is_known = now, False
        elif not self.darkness_is_known and self.darkness_told_at < self.shown_watched_at:
            self.unwatched.append((now, passed_s))
        while self.unwatched and now - self.unwatched[0][0] > WINDOW_S:
            self.unwatched.popleft()
        if sum(length_s for _, length_s in self.unwatched) >= MUCH_S:
            began_at = self.unwatched[0][0]
            self.unwatched.clear()
            tally["dark windows"] += 1
            if self.darkness_told_at < min(began_at - WINDOW_S, self.shown_watched_at):
                self.owed.setdefault("darkness", 0.0)

    def everything_is_notified_and_exported(self):
        if self.desk.station:
            self.the_station_ends_or_starts(killed=True, comes_back=False, pause_s=0)
        self.step(0.1, self.send_the_rest_of_the_eeg)
        self.the_station_ends_or_starts(killed=True, comes_back=True, pause_s=3.2)
        if not self.service.takes_anything:
            self.service.mood = "terse"
        while self.owed:
            self.step(1)
        if any(computer.bed_alarms for computer in self.computers):
            assert BED in self.on_page, "a bed that runs is not shown"
        if not self.verdicts:
            self.someone_judges_the_newest_alarms(0, 0)
        self.eeg_that_a_bed_still_has_arrives()
        self.the_history_is_its_patient_s(self.desk.station.storage.records)
        self.step(0, self.desk.stop, False)
        if self.verdicts:
            self.verdicts_are_exported_unchanged(self.desk.folder / "export")
            self.the_export_names_the_right_people(self.desk.folder / "export")

    def eeg_that_a_bed_still_has_arrives(self):
        kept = {key for c in self.computers if c.bed_alarms for key in c.eeg_parts}
        deadline, store = self.loop.time() + FETCHED_S, self.desk.station.storage.eeg
        while not all(store.progress(BED, key)[1] for key, _ in self.verdicts if key in kept):
            assert self.loop.time() < deadline, "the bed still has EEG that the station lacks"
            self.step(1)

    def send_the_rest_of_the_eeg(self):
        for computer in self.computers:
            for key in [key for key, count in computer.eeg_parts.items() if count == 1]:
                computer.send_eeg(key, 1, eeg_part(key, self.raised_s[key], 1))

    def verdicts_are_exported_unchanged(self, folder):
        with closing(open_database(self.desk.folder / "station")) as database:
            export(database, folder, free=False)
        rows = table(folder / "verdicts.tsv")
        assert [(row["alarm_id"], row["verdict"], row["onset_s"]) for row in rows] == [
            (key, verdict.verdict, str(verdict.onset_s)) for key, verdict in self.verdicts
        ]
        seizures, quiet = [], []
        for key, verdict in dict(self.verdicts).items():
            eeg = next(row["eeg"] for row in rows if row["alarm_id"] == key)
            tally[f"EEG {eeg}"] += 1
            if eeg == "none":
                continue
            recording = edfio.read_edf(next(folder.rglob(f"*{key}_eeg.edf")))
            notes = [note.text for note in recording.annotations]
            first_s = float(next(note for note in notes if "stream time" in note).split()[-2])
            samples = recording.signals[0].data
            assert (len(samples) == 2 * PART_S * RATE_HZ) == (eeg == "whole")
            assert any("incomplete" in note for note in notes) == (eeg != "whole")
            np.testing.assert_allclose(samples, signal(first_s, len(samples))[0], atol=0.05)

            times_s = first_s + (np.arange(0, len(samples), RATE_HZ // 2) + 0.5) / RATE_HZ + 0.25
            said = {"sz": set(), "uncertain": set(), "bckg": set()}
            for mark in table(next(folder.rglob(f"*{key}_events.tsv"))):
                onset_s = first_s + float(mark["onset"])
                within = (onset_s < times_s) & (times_s < onset_s + float(mark["duration"]))
                said[mark["eventType"]] |= set(times_s[within].round(1))
            judged = times_s[(verdict.onset_s < times_s) & (times_s < verdict.end_s)].round(1)
            assert said["sz"] == (set(judged) if verdict.verdict == "seizure" else set())
            run = self.run_of[key]
            seizures += [(run, time_s) for time_s in said["sz"]]
            quiet += [(run, t) for t in set(times_s.round(1)) - said["sz"] - said["uncertain"]]
        assert set(seizures).isdisjoint(quiet), "one file's seizure is another's background"

    # What can happen

    @rule(killed=st.booleans(), comes_back=st.sampled_from([True, True, False]), pause_s=pause)
    def the_station_ends_or_starts(self, killed, comes_back, pause_s):
        if self.desk.station:
            tally["station restarts"] += 1
            self.step(0 if comes_back else pause_s, self.desk.stop, killed)
            if killed:
                self.excuse_what_was_not_saved()
            if not comes_back:
                return
        self.station_began_at = self.loop.time()
        self.step(pause_s, self.desk.start)

    def excuse_what_was_not_saved(self):
        for key, since in list(self.on_page.items()):
            if self.desk.stopped_at - since < SAVED_S:
                del self.on_page[key]
                self.owed.pop(key, None)
        self.owed = {key: waited_s - SAVED_S for key, waited_s in self.owed.items()}
        self.unwatched.append((self.loop.time(), -SAVED_S))

    @rule(mood=st.sampled_from(["down", "terse", "picky", "hung", "well"]), pause_s=pause)
    def the_service_changes(self, mood, pause_s):
        self.step(pause_s, setattr, self.service, "mood", mood)

    @precondition(lambda self: self.long_waits_left)
    @rule()
    def the_amplifier_keeps_dropping_out(self):
        self.long_waits_left -= 1
        for state, lasting_s in [("no_signal", 1.5), ("monitoring", 0.5)] * 6:
            self.step(lasting_s, self.computers[0].report, state)

    @rule(retires=st.booleans(), pause_s=pause)
    def someone_answers_on_the_page(self, retires, pause_s):
        def answer(station, bed):
            now = self.loop.time()
            trouble = bed.trouble(now)
            for key in [alarm.alarm_id for alarm in bed.unacknowledged] or [None]:
                station.acknowledge(BED, key, trouble, "nurse")
                self.answered.add(key)
            if trouble:
                self.darkness_is_known = True
                self.unwatched.clear()
                self.owed.pop("darkness", None)
            if retires and bed.is_gone(now) and not bed.unanswered(now):
                station.retire(BED, "nurse")
                del self.on_page[BED]
                tally["retirements"] += 1

        station = self.desk.station
        if station and not station.ward.problem and BED in station.ward.beds:
            self.step(pause_s, answer, station, station.ward.beds[BED])

    @rule(first=st.integers(0, 2), pause_s=pause)
    def someone_judges_the_newest_alarms(self, first, pause_s):
        async def judge(storage):
            await storage.catch_up()
            self.the_history_is_its_patient_s(storage.records)
            stored = {row["alarm_id"] for row in storage.records.rows("SELECT * FROM alarms")}
            keys = [key for key in self.raised_s if key in stored][-3:]
            for key, word in zip(keys, (WORDS * 2)[first:], strict=False):
                at_s = self.raised_s[key]
                verdict = Verdict(verdict=word, onset_s=at_s - 1, end_s=at_s + 1.5)
                await storage.write(partial(storage.records.judge, BED, key, verdict, "reader"))
                self.verdicts.append((key, verdict))

        if self.desk.station:
            self.step(pause_s, judge, self.desk.station.storage)
