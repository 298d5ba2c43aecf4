import io
import json
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from rich.console import Console

import rig
from monitor.alarms.bell import Bell
from monitor.alarms.journal import Journal
from monitor.base import tasks
from monitor.base.chunk import Chunk
from monitor.base.results import AlarmKind
from monitor.base.settings.file import Settings
from monitor.engine.engine import Engine
from monitor.live.bedside import Monitor
from monitor.mqtt.connection import Broker
from monitor.payloads.status import OpenAlarmsMessage, StatusMessage
from monitor.sources.lsl.acquisition import Flowing
from monitor.sources.simulator import simulated_layout
from monitor.views.terminal import Notices
from monitor.views.terminal.dashboard import Dashboard
from monitor.views.terminal.ward_view import WardView
from monitor.ward.ward import Ward
from support import alarm, eeg

NEVER_DIALLED = Broker(rig.HOST, 1)


def screen(view, width=80, height=24):
    console = Console(
        file=io.StringIO(), width=width, height=height, color_system=None, legacy_windows=False
    )
    console.print(view.render(width, height))
    return console.file.getvalue()


@pytest.fixture
def bedside(tmp_path, own):
    """Builds a dashboard that has seen this signal."""

    async def build(signal, labels=None):
        monitor = Monitor("[bold]7", None, Settings(), own(Journal(tmp_path)), NEVER_DIALLED)
        view = Dashboard(monitor, Notices(), simulated=True)
        layout = simulated_layout(len(signal))
        monitor.pipeline.engine = Engine(
            replace(layout, labels=labels or layout.labels), Settings()
        )
        monitor.pipeline.stream.take(Flowing("amplifier"))
        for step in monitor.pipeline.engine.feed(Chunk(signal)):
            monitor.pipeline.step, monitor.pipeline.time_s = step, step.time_s
            monitor.pipeline.on_step(step)
            for change in step.changes:
                monitor.alarms.book.apply(change)
        return monitor, view

    return lambda *args: tasks.run(build(*args))


@pytest.mark.parametrize(
    ("seconds", "word"),
    [(0.5, "WARMING UP"), (5, "WARMING UP"), (60, "MONITORING"), (85, "SEIZURE")],
)
def test_the_state_is_in_words_and_fills_any_terminal(bedside, seconds, word):
    monitor, view = bedside(eeg(seconds, [65]))
    for width, height in ((80, 24), (100, 40), (220, 60)):
        text = screen(view, width, height)
        assert (word in text, len(text.splitlines())) == (True, height)
        assert all(part in text for part in ("SIMULATED", "not a medical device", "Lag", "Λ("))
    assert word[:7] in screen(view, 30, 8)
    monitor.pipeline.stream.silence = "gone"
    assert "NO SIGNAL" in screen(view)


def test_compiling_is_shown_as_what_it_is(bedside):
    monitor, view = bedside(eeg(0.5))
    monitor.pipeline.stream.name, monitor.pipeline.stream.silence = None, "Starting"
    monitor.pipeline.preparation.compiled = (3, 22)
    assert all(words in screen(view) for words in ("STARTING, not watching", "3 of 22"))
    assert ("NO SIGNAL" in screen(view), monitor.status().state) == (False, "no_signal")


def test_of_128_channels_those_that_matter_are_shown(bedside):
    signal = eeg(85, channels=128)
    signal[99:101] = eeg(85, [62], channels=2, seed=1)
    signal[119] = 0
    rows = {
        line.split()[0]: line.split()[1] for line in screen(bedside(signal)[1]).splitlines()[6:16]
    }
    assert (rows["E100"], rows["E101"], rows["E120"]) == ("HIGH", "HIGH", "FLAT")


def test_labels_stay_text_and_m_lists_every_measure(bedside):
    monitor, view = bedside(eeg(85, [65], channels=2), ("[/red]", "\x1b[2J"))
    text = screen(view)
    assert ("[/red]" in text, "[bold]7" in text, "\x1b" in text) == (True, True, False)
    assert all(heading in text for heading in (" score ", " q "))
    pages = ""
    while view.press("m") or "All measures" in screen(view):
        pages += screen(view)
    assert all(f"{name} " in pages for name in monitor.pipeline.engine.measure_names)


def test_the_key_acknowledges_only_what_was_on_screen(bedside):
    monitor, view = bedside(eeg(5))
    monitor.alarms.report(AlarmKind.OVERLOAD, "first")
    screen(view)
    monitor.alarms.report(AlarmKind.STREAM_LOST, "second")
    view.press("a")
    view.press("a")
    assert {a.message: a.acknowledged for a in monitor.alarms.book.open_alarms} == {
        "first": True,
        "second": False,
    }
    assert view.should_ring()
    view.press("p")
    assert "AUDIO PAUSED" in screen(view)


def tell(ward, bed, state="monitoring", alarms=(), retained=False, **fields):
    status = StatusMessage(bed=bed, state=state, open_alarms=alarms, **fields)
    ward.receive(f"seizmon/{bed}/status", status.encode().encode(), retained)


def test_the_ward_puts_the_worst_first():
    ward = Ward("a broker")
    ward.problem = None
    for i in range(200):
        tell(ward, f"quiet{i}")
    tell(ward, "loose", alarms=[alarm("bad_signal")])
    tell(ward, "frozen", retained=True, time=datetime.now(UTC) - timedelta(minutes=1))
    ward.receive("seizmon/garbled/status", b"\xff{", False)
    listed = OpenAlarmsMessage(bed="killed", open_alarms=[alarm(message="[/x]")])
    ward.receive("seizmon/killed/open", listed.encode().encode(), True)
    tell(ward, "killed", "offline")
    view = WardView(ward, Bell(Settings().alarms), "me")
    lines = screen(view).splitlines()
    assert len(lines) == 24
    assert [line[2:].split()[:2] for line in lines[2:6]] == [
        ["killed", "OFFLINE"],
        ["frozen", "STALE"],
        ["garbled", "UNREADABLE"],
        ["loose", "monitoring"],
    ]
    assert lines[0].startswith(" SEIZURE: bed killed · OFFLINE: bed killed · STALE: bed frozen")
    assert "[/x]" in lines[2]
    ward.problem = "it does not answer"
    assert "NO CONNECTION" in screen(view)
    assert "monitoring" not in screen(view)


def test_the_ward_takes_payloads_with_only_the_essential_fields():
    ward, now = Ward("a broker"), datetime.now(UTC).isoformat()
    status = {"state": "monitoring", "time": now, "open_alarms": []}
    ward.receive("seizmon/a/status", json.dumps(status).encode(), False)
    for state in ("raised", "ended", "acknowledged"):
        assert len(ward.beds["a"].unacknowledged) == (state != "raised")
        change = {"alarm_id": "1", "kind": "seizure", "state": state, "time": now}
        ward.receive("seizmon/a/alarm", json.dumps(change).encode(), False)
    assert (ward.beds["a"].state(time.monotonic()), ward.bell_causes()) == ("monitoring", [])


def test_a_bed_that_goes_quiet_rings_until_someone_answers():
    now = time.monotonic()
    ward = Ward("a broker", clock=lambda: now)
    tell(ward, "a")
    assert ward.bell_causes() == []
    now += 6
    assert ward.bell_causes() == ["bed a: stale"]
    ward.acknowledge(ward.beds["a"], None, "stale", "me")
    assert ward.bell_causes() == []
