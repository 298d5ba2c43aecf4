import json
import shutil
import signal
import sys
import uuid
from pathlib import Path

import jsonschema
import numpy as np
import psutil
import pytest

import rig
from monitor.sources.lsl.liblsl import find_streams, lsl
from rig.systems import ON_WINDOWS
from support import eeg, read, table, write_edf, write_patients

DOCS = Path(__file__).parents[2] / "docs"


def test_the_demo_stays_on_this_machine(start):
    port = rig.free_port()
    demo = start("demo", config=f"[mqtt]\nembedded_port = {port}")
    demo.says("warming_up")
    links = psutil.Process(demo.child.pid).net_connections()
    assert {link.raddr.ip for link in links if link.raddr} == {rig.HOST}
    if ON_WINDOWS:  # Wine does not say whose a listening socket is
        links = psutil.net_connections("tcp")
    assert {link.laddr.ip for link in links if link.laddr.port == port} == {rig.HOST}


def test_the_demo_raises_its_alarm_on_the_embedded_broker(start, own, tmp_path, cli):
    port = rig.free_port()
    # The demo is short and waits for nobody, so no process is started after it.
    command = (sys.executable, "-X", "utf8", DOCS / "examples/subscriber.py", rig.HOST, port)
    example = own(rig.Process(tmp_path / "log", *command))
    args = ("demo", "--duration", 160, "--speed", 10, "--bed", "Bett (ü.1)")
    demo = start(*args, config=f"[mqtt]\nembedded_port = {port}")
    demo.says("warming_up")
    subscriber = own(rig.Subscriber(port))
    example.says("Bett (ü.1) seizure raised")
    # By its id, since a slow computer may have an overload open too.
    seizure = subscriber.first("alarm", kind="seizure")["alarm_id"]
    assert cli("ack", seizure, "--broker", f"mqtt://{rig.HOST}:{port}")[0] == 0
    assert demo.child.wait(60) == 0
    assert "SIMULATED" in demo.output
    rig.wait_for(lambda: subscriber.all("status")[-1]["state"] == "offline", "last words")


def test_a_replay_with_a_gap_gives_what_analyze_gives(
    start, start_monitor, broker, own, tmp_path, cli
):
    path = write_edf(tmp_path / "a.edf", eeg(130, [75], rate_hz=256), rate_hz=256, annotations=[])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(9):
        content = content.replace(b"+%d\x14\x14" % second, b"-%d\x14\x14" % (9 - second))
    path.write_bytes(content)
    cli("analyze", path, "--out", tmp_path, "--features")
    subscriber = own(rig.Subscriber(broker.port, ("alarm", "status", "open", "features")))
    name = uuid.uuid4().hex
    monitor = start_monitor(name, "--features", "--bed", "Bett 'ü'")
    replay = start("replay", path, "--name", name, "--speed", 20)
    assert replay.child.wait(60) == 0

    raised = subscriber.first("alarm", kind="seizure")
    assert raised["stream_time_s"] == float(table(tmp_path / "a_events.tsv")[0]["onset"])
    ended, [row] = (
        subscriber.first("alarm", kind="seizure", state="ended"),
        table(tmp_path / "seizures.csv"),
    )
    assert (raised["onset_s"], ended["onset_s"]) == (None, float(row["onset_s"]))
    assert next(iter(ended["spread"])) == row["first_channels"].split(",")[0] == "T3"
    assert "skipped 9.0 s" in subscriber.first("alarm", kind="stream_lost")["message"]
    last = subscriber.first("features", stream_time_s=139)["measures"]["psic_beta"]
    offline = [float(row["psic_beta"]) for row in table(tmp_path / "a_features.csv")[-4:]]
    assert last == pytest.approx(offline)
    for _, channel, payload in subscriber.received.copy():
        jsonschema.validate(payload, json.loads((DOCS / "schemas" / f"{channel}.json").read_text()))

    monitor.says("Saved the clip")
    assert read(next(tmp_path.rglob("clips/*.edf")))[0].duration_s == 90


@pytest.mark.skipif(not shutil.which("mosquitto_sub"), reason="mosquitto_sub is not installed")
@pytest.mark.parametrize(
    ("name", "onset_s"), [("intracranial-spliced/dog-1", 114), ("intracranial/study005-a", 716.21)]
)
def test_a_real_seizure_reaches_mosquitto_sub(
    recordings, start, start_monitor, broker, own, tmp_path, cli, name, onset_s
):
    path, stream = recordings / f"{name}.edf", uuid.uuid4().hex
    cli("analyze", path, "--out", tmp_path)
    command = ("mosquitto_sub", "-h", rig.HOST, "-p", broker.port, "-t", "seizmon/+/alarm", "-C", 1)
    plain = own(rig.Process(tmp_path / "sub.log", *command))
    start_monitor(stream)
    start("replay", path, "--name", stream, "--speed", 20)
    assert plain.child.wait(120) == 0
    raised = json.loads(plain.output)
    assert (raised["kind"], raised["state"]) == ("seizure", "raised")
    assert onset_s <= raised["stream_time_s"] <= onset_s + 20
    assert [raised["stream_time_s"]] == [
        float(e["onset"]) for e in table(tmp_path / f"{path.stem}_events.tsv")
    ]


def test_a_trained_model_runs_live_and_gives_what_analyze_gives(
    start, start_monitor, subscriber, tmp_path, cli
):
    model, name = tmp_path / "m.json", uuid.uuid4().hex
    cli("train", write_patients(tmp_path / "patients", 1), "--out", model)
    path = write_edf(tmp_path / "a.edf", eeg(150, [70], channels=2, seed=7))
    cli("analyze", path, "--out", tmp_path, "--model", model, "--features")
    start_monitor(name, "--model", model)
    start("replay", path, "--name", name, "--speed", 20)
    ended = subscriber.first("alarm", kind="seizure", state="ended")
    raised, (event,) = subscriber.first("alarm", kind="seizure"), table(tmp_path / "a_events.tsv")
    assert raised["stream_time_s"] == float(event["onset"])
    assert ended["stream_time_s"] == float(event["onset"]) + float(event["duration"])
    then = (raised["stream_time_s"], raised["channels"][0])
    (row,) = (
        r for r in table(tmp_path / "a_features.csv") if (float(r["time_s"]), r["channel"]) == then
    )
    assert raised["evidence"]["seizure_score"]["value"] == pytest.approx(
        float(row["seizure_score"])
    )


def test_alarm_changes_go_out_as_lsl_markers_on_the_lsl_clock(start_monitor, amplifier, subscriber):
    bed = uuid.uuid4().hex
    start_monitor(amplifier.name, "--markers", "--bed", bed)
    subscriber.first("status", state="monitoring")
    (advert,) = (each for each in find_streams(2) if each.name == f"seizmon-{bed}-alarms")
    inlet = lsl().StreamInlet(advert.handle, recover=False)
    inlet.open_stream(10)
    before = lsl().local_clock()
    amplifier.seize()
    texts, stamps = inlet.pull_chunk(60, 2)
    subscriber.first("alarm", state="ended")
    assert [json.loads(text) for (text,) in texts] == subscriber.changes()[:2]
    assert (advert.kind, before < stamps[0] < stamps[1] < lsl().local_clock()) == ("Markers", True)


def test_replay_waits_starts_late_loops_and_sends_marks(start, tmp_path, cli):
    path, name = write_edf(tmp_path / "a.edf", eeg(6), marks=[(4, 1)]), uuid.uuid4().hex
    replay = start("replay", path, "--name", name, "--speed", 10, "--start", 2, "--loop")
    replay.says("Waiting for a consumer")
    assert "4 channels of numbers at 250 Hz" in cli("streams")[1]
    handles = {advert.name: advert.handle for advert in find_streams(2)}
    marks, signals = (lsl().StreamInlet(handles[n], recover=False) for n in (f"{name}-marks", name))
    marks.open_stream(10)
    samples, stamps = signals.pull_chunk(20, 2000, as_numpy=True)
    np.testing.assert_array_equal(samples.T, np.tile(read(path)[1][:, 500:], 2))
    np.testing.assert_allclose(np.diff(stamps), 1 / 250, atol=1e-9)
    texts, at = marks.pull_chunk(20, 3)
    assert texts == [["sz_onset"], ["sz_offset"], ["sz_onset"]]
    assert np.subtract(at, stamps[0]) == pytest.approx([2, 3, 6])
    assert replay.stop() == 0


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_monitor_cleanly(monitor, subscriber, how):
    assert monitor.stop(how) == 0
    assert subscriber.first("status", state="offline")["stream_time_s"] >= 39


def test_files_are_analysed_without_liblsl_and_live_work_says_what_is_missing(start, tmp_path):
    (tmp_path / "liblsl.so").write_text("broken")
    env = {"PYLSL_LIB": str(tmp_path / "liblsl.so")}
    analysis = start("analyze", write_edf(tmp_path / "a.edf", eeg(12)), "--out", tmp_path, env=env)
    listing = start("streams", env=env)
    assert (analysis.child.wait(60), listing.child.wait(60)) == (0, 2)
    assert "PYLSL_LIB" in listing.output


def test_liblsl_accepts_our_loopback_config(start):
    """A config that liblsl cannot parse is dropped whole, its log level included."""
    listing = start("streams", "--wait", 0.1)
    assert listing.child.wait(60) == 0
    assert "api_config" not in listing.output
