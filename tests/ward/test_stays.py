"""Whose each alarm is, from a bed's messages alone."""

import json
from datetime import UTC, datetime, timedelta
from random import Random
from types import SimpleNamespace

import pytest

from monitor.alarms.stays import Stays, new_stay
from monitor.payloads.alarms import EvidenceItem
from monitor.payloads.requests import RequestMessage
from monitor.payloads.status import StatusMessage
from monitor.payloads.stays import MAX_STAYS, Tuning
from monitor.views.terminal.glyphs import whose_words
from monitor.ward.ward import Ward
from support import alarm

NOW = datetime.now(UTC)


def at(minutes):
    return NOW + timedelta(minutes=minutes)


@pytest.fixture
def set_clock(monkeypatch):
    def set_to(minutes):
        clock = SimpleNamespace(now=lambda _: at(minutes))
        monkeypatch.setattr("monitor.alarms.stays.datetime", clock)

    return set_to


class Listener:
    def __init__(self):
        self.now, self.codes = 0.0, {}
        self.ward = Ward("desk", lambda: self.now, self._note)

    def _note(self, _, change):
        self.codes[change.alarm_id] = change.stay and change.stay.patient

    def status(self, *alarms, state="monitoring", **fields):
        status = StatusMessage(bed="7", state=state, open_alarms=alarms, run_id="r", **fields)
        self.ward.receive("seizmon/7/status", status.encode().encode(), False)
        return self.ward.beds["7"]

    def released_status(self, patient, since, last_seq, *alarms, time=60):
        """As a3b2114 sends it: no id, no list of stays, and alarms that name none."""
        stay = patient and {"patient": patient, "since": at(since).isoformat()}
        listed = [json.loads(each.encode()) for each in alarms]
        status = {"state": "monitoring", "time": at(time).isoformat(), "open_alarms": listed}
        status |= {"stay": stay, "last_seq": last_seq, "run_id": "r"}
        self.ward.receive("seizmon/7/status", json.dumps(status).encode(), False)
        return self.ward.beds["7"]

    def change(self, change):
        self.ward.receive("seizmon/7/alarm", change.encode().encode(), False)
        return self.codes[change.alarm_id]


def test_a_released_monitor_s_alarm_from_a_stay_that_was_never_seen_is_unknown():
    desk = Listener()
    desk.released_status("A", 0, 3)
    desk.ward.lose_touch("away")
    of_b, of_c = alarm(seq=7, raised_at=at(20)), alarm(seq=11, raised_at=at(40))
    desk.released_status("C", 30, 11, of_b, of_c)
    assert desk.codes == {of_b.alarm_id: None, of_c.alarm_id: "C"}


def test_a_released_monitor_that_has_lost_its_folder_has_an_unknown_patient():
    desk = Listener()
    desk.released_status("A", 0, 3)
    assert desk.change(alarm(seq=1_800_000_000)) is None
    assert desk.released_status(None, 0, 1_800_000_000).stays.present is None
    assert desk.change(alarm(seq=1_800_000_001)) is None


def test_a_released_monitor_s_clock_does_not_decide_for_an_alarm_that_is_heard_in_turn():
    desk = Listener()
    desk.released_status("A", 0, 3)
    desk.released_status("B", 70, 6, time=70)
    assert desk.change(alarm(seq=7, raised_at=at(62))) == "B"
    admitted = {"new_patient": EvidenceItem(value=1, baseline=None, threshold=None)}
    desk.change(alarm("threshold", seq=8, evidence=admitted))
    assert desk.change(alarm(seq=9)) is None, "until a status says who came"


def test_a_seizure_s_length_does_not_follow_the_clock():
    desk, seizure = Listener(), alarm(at_s=100, run_id="r")
    bed = desk.status(seizure, stream_time_s=130, time=at(-60))
    assert bed.lasted_s(bed.alarms[0], 0.5) == 30.5


@pytest.mark.parametrize(
    ("state", "last_seq", "shown", "rings"),
    [
        ("no_signal", 1, "empty", False),
        ("offline", 1, "offline", False),
        ("offline", None, "offline", True),
    ],
)
def test_an_empty_bed_is_quiet_unless_its_monitor_dies(state, last_seq, shown, rings):
    desk, stays = Listener(), (new_stay(empty=True),)
    desk.status(state="no_signal", stays=stays, last_seq=1)
    bed = desk.status(state=state, stays=stays if last_seq else (), last_seq=last_seq)
    assert (bed.state(0), bool(desk.ward.bell_causes())) == (shown, rings)
    desk.now = 60
    assert bool(desk.ward.bell_causes()) == (rings or state == "no_signal")


def after(stays, action, patient="", **fields):
    return stays.after(RequestMessage(action=action, by="Ana", patient=patient, **fields))[0]


def test_a_request_cannot_overturn_one_that_its_sender_has_not_seen():
    first = Stays((new_stay("A"),))
    second = after(first, "patient", "B", stay_id=first.present.id)
    for action in ("patient", "correct", "discharge", "undo"):
        assert after(second, action, "C", stay_id=first.present.id) is second
    assert after(second, "patient", " b ") is second


def test_a_discharge_can_be_undone_until_the_eeg_that_followed_is_named():
    first = after(Stays((new_stay(),)), "patient", "A")
    occupied = after(first, "discharge").beginning(new_stay())
    undone = after(occupied, "undo")
    assert [undone.latest(stay) for stay in occupied.listed[:2]] == [first.present] * 2
    assert after(undone, "redo").present.id == occupied.present.id
    named = after(occupied, "correct", "B")
    assert after(named, "undo") is named


def test_only_the_last_step_can_be_undone_and_its_signal_goes_back():
    first = after(Stays((new_stay(),)), "patient", "A")
    wrong = after(first, "patient", "B")
    undone = after(wrong, "undo")
    assert undone.present == undone.latest(wrong.present) == first.present
    assert after(undone, "undo") is undone
    redone = after(undone, "redo")
    assert redone.present.id == redone.latest(undone.listed[1]).id == wrong.present.id
    assert after(redone, "redo") is redone
    assert after(after(undone, "discharge"), "undo").present == first.present


def test_the_notice_of_an_undoing_never_shows_the_undone_code():
    right, wrong = new_stay("right"), new_stay("wrong")
    undone = wrong.model_copy(update={"revision": 1, "part_of": right.id})
    assert Stays((wrong, right)).latest(undone) == right, "the status may come later"
    assert Stays(()).latest(undone).patient is None


@pytest.mark.parametrize("later", [(new_stay("Q"),), ()])
def test_no_other_monitor_s_status_takes_back_a_correction(later):
    desk, mistyped = Listener(), Stays((new_stay("P21"),))
    desk.status(stays=after(mistyped, "correct", "P12").listed)
    bed = desk.status(stays=later)
    assert bed.stays.whose(alarm(stay=mistyped.present)).patient == "P12"


@pytest.mark.parametrize("minutes", [-1e7, -60, 0, 1e8])
def test_a_correction_counts_whatever_the_clock_says(set_clock, minutes):
    desk, stays = Listener(), after(Stays((new_stay("A"),)), "correct", "B")
    seizure = alarm(stay=stays.present)
    set_clock(minutes)
    for code in "CD":
        stays = after(stays, "correct", code)
        assert desk.status(stays=stays.listed).stays.whose(seizure).patient == code


def after_all(stays, words):
    for word in words.split():
        action, _, code = word.partition(":")
        if action == "tune":
            stays = stays.with_present(tuning=Tuning(by="Ana", sensitivity="low"))
        elif action != "eeg":
            stays = after(stays, action, code)
        elif stays.present.empty and stays.present.by:
            stays = stays.beginning(new_stay())
    return stays


@pytest.mark.parametrize("earlier", [0, MAX_STAYS])
@pytest.mark.parametrize(
    ("stored", "forgotten", "warning"),
    [
        ("patient:A", "patient:B", "Admit again"),
        ("patient:A discharge", "patient:B", "Admit again"),
        ("patient:A", "discharge eeg", "Discharge again"),
        ("patient:A", "discharge", "Discharge again"),
        ("patient:A", "correct:B", "Correct again"),
        ("patient:A patient:B", "undo", "Undo again"),
        ("patient:A patient:B undo", "redo", "Redo again"),
    ],
)
def test_a_bed_that_forgot_its_patient_rings_until_told_again(
    set_clock, earlier, stored, forgotten, warning
):
    set_clock(0)
    desk, past = Listener(), " ".join(f"patient:{n}" for n in range(earlier))
    on_disk = after_all(Stays((new_stay(),)), f"{past} {stored}")
    desk.status(stays=on_disk.listed)
    set_clock(1)
    assert not desk.status(stays=after_all(on_disk, forgotten).listed).warning(0)
    set_clock(2)
    for stays in (on_disk, tuned := after_all(on_disk, "eeg tune")):
        bed = desk.status(stays=stays.listed)
        assert warning in bed.warning(0)
        assert desk.ward.bell_causes()
        seizure = alarm(stay=stays.present)
        assert whose_words(seizure, bed.stays.whose(seizure), bed.stays.present) == ""
    assert not desk.status(stays=after_all(tuned, forgotten).listed).warning(0)


def test_no_warning_comes_of_changes_that_a_subscriber_missed():
    words = ["patient:{}", "correct:{}", "discharge", "eeg", "undo", "redo", "tune"]
    desk, stays, rng = Listener(), Stays((new_stay(),)), Random(1)
    for number in range(3000):
        stays = after_all(stays, rng.choice(words).format(number))
        if rng.random() < 0.25:
            desk.now += 1
            assert not desk.status(stays=stays.listed).warning(desk.now)


def test_a_tuning_does_not_outrank_a_forgotten_correction():
    on_disk = Stays((new_stay("P21"),))
    corrected = after(on_disk, "correct", "P12").present
    assert after_all(on_disk, "tune tune").latest(corrected).patient == "P12"


def test_a_seizure_is_the_present_patient_s_at_any_revision():
    on_disk = Stays((new_stay("A"),))
    seizure = alarm(stay=after_all(on_disk, "tune").present)
    bed = Listener().status(stays=on_disk.listed)
    assert whose_words(seizure, bed.stays.whose(seizure), bed.stays.present) == ""


def test_a_correction_that_a_slow_clock_keeps_from_counting_is_never_silent(set_clock):
    desk, stays = Listener(), Stays((new_stay("A"),))
    desk.status(stays=after(stays, "correct", "B").listed)
    set_clock(-60)
    for code, is_warned in [("C", True), ("B", False), ("D", True)]:
        stays = after(stays, "correct", code)
        assert ("clock" in str(desk.status(stays=stays.listed).warning(0))) == is_warned


def test_an_earlier_patient_keeps_a_correction_that_the_bed_forgot():
    desk, on_disk = Listener(), Stays((new_stay("P21"),))
    desk.status(stays=after(on_disk, "correct", "P12").listed)
    bed = desk.status(stays=after(on_disk, "patient", "Q").listed)
    assert bed.stays.whose(alarm(stay=on_disk.present)).patient == "P12"
