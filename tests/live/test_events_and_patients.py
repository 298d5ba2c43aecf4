"""The event button and a new patient, with a real monitor and broker."""

import json
import time

import edfio

import rig
from monitor.alarms.lifecycle import AlarmBook
from monitor.live.requests.event_button import EventButton
from monitor.payloads.requests import RequestMessage
from pseudo_terminal import Terminal


def test_an_event_and_a_patient_outlast_a_crash(
    cli, monitor, broker, subscriber, amplifier, tmp_path
):
    where, bed = ("--broker", broker.url, "--by", "Zoë"), tmp_path / "data/beds/bed1"
    assert cli("mark", "--note", "[b] arm jerks", *where)[0] == 0
    event = subscriber.first("alarm", kind="threshold", marked_by="Zoë", note="[b] arm jerks")
    clip = rig.wait_for(lambda: next(bed.glob(f"clips/*{event['alarm_id']}.edf"), None), "clip")
    assert any("arm jerks" in note.text for note in edfio.read_edf(clip).annotations)
    assert "at most 200" in cli("mark", "--note", "x" * 201, *where)[2]
    assert "needs a code" in cli("patient", " ", "--bed", "bed1", *where)[2]

    rig.wait_for((bed / "baselines.npz").exists, "stored baselines")
    amplifier.speed, began = 2, time.monotonic()
    assert cli("patient", "P12", "--bed", "bed1", *where)[0] == 0
    stay = subscriber.first("status", began, state="warming_up")["stay"]
    rig.wait_for((bed / "stay.json").exists, "stored stay")
    monitor.kill()
    began = time.monotonic()
    monitor.start()
    status = subscriber.first("status", began, state="warming_up")
    assert (status["stay"], stay["patient"]) == (stay, "P12")
    assert [(a["alarm_id"], a["active"]) for a in status["open_alarms"]] == [
        (event["alarm_id"], True)
    ]
    assert "Resuming" not in monitor.output
    journal = json.loads(cli("log", "--data-dir", tmp_path / "data", "--json")[1])
    assert {"Marked by Zoë: [b] arm jerks", "Zoë admitted a new patient, P12"} <= {
        change["message"] for change in journal
    }


def test_both_are_keys_at_the_bedside_even_with_no_stream(broker, subscriber, own, tmp_path):
    where = ("--stream", "absent", "--broker", broker.url, "--data-dir", tmp_path)
    bedside = own(Terminal("run", *where))
    bedside.shows("NO SIGNAL")
    bedside.press_until("e", lambda: subscriber.all("alarm", marked_by="bedside"))
    bedside.shows("bedside, while no EEG")
    bedside.press_until("n", lambda: b"New patient's code" in bedside.shown)
    bedside.press("Pax\x7f7\r")
    bedside.shows("patient Pa7")
    assert not subscriber.all("alarm", marked_by="bedside", acknowledged=True)
    assert not subscriber.all("alarm", kind="storage_failed")


def test_a_stuck_button_fills_neither_the_journal_nor_the_list():
    changes = []
    book = AlarmBook("bed1", 0, (), changes.append)
    for button in (EventButton(book), EventButton(book)):  # the second as after a long wait
        for _ in range(500):
            button.press(RequestMessage(action="mark", by="a"), 1.0, True)
    assert (len(book.open_alarms), sum(c.state == "raised" for c in changes)) == (20, 40)
