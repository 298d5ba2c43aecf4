"""The patients' part in the generated histories: what can happen to them, and what must hold.

Whatever is shown or exported under a code was recorded during that patient's stay. That cannot hold
for a stay that a restart brings back from a dead disk, so those who share one share their codes.
"""

import asyncio
import shutil
from dataclasses import dataclass, field
from itertools import count

from hypothesis import strategies as st
from hypothesis.stateful import rule
from station_history import StationHistory, pause, tally, which
from ward_simulation import BED

from monitor.payloads.requests import RequestMessage
from monitor.station.records.history import history_of
from support import table

action = st.sampled_from(["patient", "correct", "undo", "patient", "discharge", "again"])
actions = st.lists(action, min_size=1, max_size=3)


@dataclass(eq=False)
class Person:
    """Who really gives a computer its signal. Nobody, if `is_absent`."""

    codes: list = field(default_factory=list)
    """Those that people have given them, of which the last is right."""
    is_absent: bool = False
    mistaken_for: "Person | None" = None
    """Whose signal this was after all, once the admission or discharge has been undone."""

    sharers: list = field(default_factory=list)
    """Those who share one stay, because a restart went back to what a dead disk last stored."""

    @property
    def really(self):
        return self.mistaken_for or self

    @property
    def own_codes(self):
        both = (self, self.really)
        everyone = (*both, *(sharer for each in both for sharer in each.sharers))
        return {code for each in everyone for code in each.codes + each.really.codes}


class StayHistory(StationHistory):
    def set_up_people(self):
        self.numbers = count(1)
        self.people = {computer: [Person()] for computer in self.computers}
        """Each computer's, as long as it has not lost its memory of them. The last is there now."""
        self.whose = {}
        """The person and the computer of each alarm."""
        self.empty_stays = set()
        self.has_gone_back = False
        self.asked = {}
        """While a request is on its way to a computer: its stays and its person until then."""
        self.holders = {}
        """The person of each stay."""

    def occupant(self, computer):
        return self.people[computer][-1].really

    def note_whose(self, alarm, computer):
        before, person = self.asked.get(computer, (None, None))
        is_yet_to_act = before and before is computer.bed_alarms.book.stays
        whose = person if is_yet_to_act else self.occupant(computer)
        self.whose.setdefault(alarm.alarm_id, (whose, computer))

    def meet_the_patient(self, computer):
        """After a start. A monitor may have forgotten who is there, but must not be wrong."""
        stay, person = computer.bed_alarms.book.stays.present, self.occupant(computer)
        if computer.stay_is_stale:  # as docs/bedside.md says, where a disk takes no write at all
            tally["stale stays"] += 1
            self.has_gone_back = True
            holder = self.holders[stay.id]
            holder.sharers = holder.sharers or [holder]
            person = Person([stay.patient] * bool(stay.patient), stay.empty, sharers=holder.sharers)
            holder.sharers.append(person)
            self.people[computer] = [person]
            computer.stay_is_stale, computer.undoable = False, None
        elif stay.id != computer.stay_id:
            assert (stay.patient, stay.empty) == (None, False), "a restart changed the patient"
            self.people[computer], computer.undoable = [Person()], False
        else:
            assert [stay.patient] == (person.codes[-1:] or [None]), "a restart lost a correction"
        self.note_the_stay(computer)

    def note_the_stay(self, computer):
        computer.stay_id = computer.bed_alarms.book.stays.present.id
        self.holders.setdefault(computer.stay_id, self.occupant(computer))

    # The invariants

    def may_be_quiet(self, bed):
        """Only a bed that somebody has declared empty."""
        return bool(bed and bed.stays.present and bed.stays.present.id in self.empty_stays)

    def is_under_its_own_code(self, alarm_id, code):
        if code and alarm_id in self.whose:
            person, _ = self.whose[alarm_id]
            tally["codes checked"] += 1
            assert code in person.own_codes, "an alarm has another's code"

    def open_alarms_are_their_patients(self):
        for ward in (self.ward, self.desk.station and self.desk.station.ward):
            bed = ward and ward.beds.get(BED)
            warning = bed and bed.warning(self.loop.time())
            assert "forgot" not in (warning or "") or self.has_gone_back, "a needless warning"
            for alarm in bed.alarms if bed else ():
                stay = bed.stays.whose(alarm)
                self.is_under_its_own_code(alarm.alarm_id, stay.patient)

    def the_history_is_its_patient_s(self, records):
        history = history_of(records, BED)
        for alarm in history["alarms"]:
            self.is_under_its_own_code(alarm["alarm_id"], history["patient"])
        for alarm in history_of(records, BED, earlier=True)["alarms"]:
            self.is_under_its_own_code(alarm["alarm_id"], alarm["patient"])

    def the_export_names_the_right_people(self, folder):
        """With its latest code, if the monitor that knows of the patient is still there."""
        for row in table(folder / "verdicts.tsv"):
            code = None if row["person"] == "n/a" else row["person"]
            self.is_under_its_own_code(row["alarm_id"], code)
            person, computer = self.whose[row["alarm_id"]]
            is_known = computer.bed_alarms and person in self.people[computer][-5:]
            if is_known and not person.really.sharers:
                assert [code] == (person.really.codes[-1:] or [None]), "a code is out of date"
        for row in table(folder / "people.tsv"):
            alarm_id = row["recording"].split("_")[1]
            self.is_under_its_own_code(alarm_id, row["person"].removeprefix(f"bed {BED}"))

    # What can happen

    @rule(at=which, actions=actions, pause_s=pause)
    def people_say_who_is_in_the_bed(self, at, actions, pause_s):
        for action in actions:
            self.someone_says_who_is_in_the_bed(at, action, 0)
            self.a_condition_begins_or_ends(at, "seizure", 0)
        self.step(pause_s)

    def someone_says_who_is_in_the_bed(self, at, action, pause_s):
        computer, code = self.computers[at], f"P{next(self.numbers)}"
        people, person = self.people[computer], self.occupant(computer)
        if not computer.bed_alarms or (action == "undo" and computer.undoable is None):
            return
        if action == "again":
            action, code = "patient", (person.codes or [code])[-1]

        async def ask():
            before, changes = computer.bed_alarms.book.stays, True
            self.asked[computer] = before, person
            if action == "patient" and code not in person.codes:
                people.append(Person([code]))
                computer.undoable = True
            elif action == "discharge" and not person.is_absent:
                people.append(Person(is_absent=True))
                computer.undoable = True
            elif action == "correct" and not person.is_absent:
                person.codes.append(code)
            elif action == "undo" and computer.undoable:
                person.mistaken_for, computer.undoable = people[-2].really, False
            else:
                changes = False
            for by in ("one", "another"):  # two people at once
                computer.admissions.request(RequestMessage(action=action, by=by, patient=code))
            await asyncio.sleep(0.001)
            del self.asked[computer]
            stays = computer.bed_alarms.book.stays
            assert (stays != before) == changes, f"{action} did not do what it should"
            assert len(stays.listed) <= len(before.listed) + 1, "two people made two stays"
            self.note_the_stay(computer)
            if self.occupant(computer).is_absent:
                self.empty_stays.add(stays.present.id)
            tally[action] += changes

        self.step(pause_s, ask)

    @rule(step_s=st.sampled_from([600, -600, 3600, -3600, 172_800, -172_800]), pause_s=pause)
    def the_beds_clock_steps(self, step_s, pause_s):
        tally["clock steps"] += 1
        self.step(pause_s, setattr, self.loop, "beds_ahead_s", self.loop.beds_ahead_s + step_s)

    @rule(at=which, pause_s=pause)
    def a_computer_is_replaced(self, at, pause_s):
        def replace(computer):
            self.disturbed_at = self.loop.time()
            if computer.bed_alarms:
                computer.kill(silently=True)
            computer.set_disk("ok")
            computer.stay_is_stale = False
            shutil.rmtree(computer.folder, ignore_errors=True)
            self.exposed[computer] = -float("inf")
            self.excuse_what_no_disk_kept(computer)
            self.start(computer)
            tally["lost folders"] += 1

        self.step(pause_s, replace, self.computers[at])
