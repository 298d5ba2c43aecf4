"""What commit 87be745 offered, by way of the command line alone, so that it passes there too."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import jsonschema
import pytest

import rig
from support import eeg, table, write_edf

HERE = Path(__file__).parent
ENGINE, READING = "channels config profile sensitivity", "channels decimal rate variable"
BEDSIDE = f"{ENGINE} bed broker data-dir features headless"
FLAGS = {
    "demo": f"{BEDSIDE} duration speed",
    "run": f"{BEDSIDE} stream",
    "replay": f"{READING} loop name no-wait speed start",
    "analyze": f"{ENGINE} {READING} features jobs out report scheduler",
    "evaluate": f"{ENGINE} {READING} jobs json out scheduler",
    "info": f"{READING} json",
    "watch": "broker by config headless",
    "ack": "bed broker by config",
    "log": "bed csv data-dir json",
    "streams": "wait",
}
EVENT_COLUMNS = "onset duration eventType confidence channels dateTime recordingDuration"
CORE = """time_s channel psic_beta psic_q lyapunov_per_s psic_pairs psic_shell dfa_alpha1
dfa_alpha2 dfa_ln_kappa dfa_dominant_hz dfa_ratio crossing_rate_hz crossing_cv amplitude line_length
theta_amplitude theta_share recent_crossing_rate_hz rhythm_hz rhythm_cv psic_fit_beta psic_fit_q
psic_fit_lambda_q_per_s dfa_eta dfa_nu crossing_nu crossing_phi crossing_nu_plus_phi alpha_ratio"""
EXTRA = """dfa_classic_alpha1 dfa_classic_alpha2 wolf_lyapunov_per_s envelope_separation
envelope_verdict entropy_delta entropy_saturation_bits entropy_ripple_hz"""
BURDEN = "seizure_burden_5_min seizure_burden_60_min"
FIGURES = """seizures found delays_s median_delay_s false armed_h false_per_h false_per_h_ci95
share_in_alarm szcore"""


@pytest.mark.parametrize("command", FLAGS)
def test_flags(cli, capsys, command):
    with pytest.raises(SystemExit):
        cli(command, "--help")
    assert {f"--{flag}" for flag in FLAGS[command].split()} <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("flags", "columns"),
    [((), f"{CORE} {BURDEN}"), (("--config", HERE / "settings.toml"), f"{CORE} {EXTRA} {BURDEN}")],
)
def test_columns_keep_their_places(cli, tmp_path, flags, columns):
    path = write_edf(tmp_path / "a.edf", eeg(100, [65]))
    assert cli("analyze", path, "--out", tmp_path / "out", "--features", *flags)[0] == 0
    (event,) = table(tmp_path / "out/a_events.tsv")
    assert (list(event), event["eventType"]) == (EVENT_COLUMNS.split(), "sz")
    assert (
        list(table(tmp_path / "out/a_features.csv")[0])[: len(columns.split())] == columns.split()
    )


def test_json_keys(cli, tmp_path):
    path = write_edf(tmp_path / "a.edf", eeg(100, [65]), marks=[(65, 35)])
    scores, info = (json.loads(cli(name, path, "--json")[1]) for name in ("evaluate", "info"))
    assert {"recordings", "folders", "total", "errors"} <= set(scores)
    assert set(FIGURES.split()) <= set(scores["total"])
    assert {"channels", "left_out", "rate_hz", "duration_s", "gaps"} <= set(info)


def test_a_monitor_takes_up_the_journal_and_settings_and_sends_valid_payloads(
    cli, broker, own, tmp_path
):
    (folder := tmp_path / "beds/bed1").mkdir(parents=True)
    with closing(sqlite3.connect(folder / "journal.sqlite")) as journal:
        journal.executescript((HERE / "journal.sql").read_text())
    channels = ("alarm", "status", "open", "features")
    subscriber = own(rig.Subscriber(broker.port, channels))
    amplifier = own(rig.Amplifier(speed=10, source_id="amplifier-7"))
    where = ("--stream", amplifier.name, "--broker", broker.url, "--data-dir", tmp_path)
    own(rig.seizmon(tmp_path / "log", "run", *where, "--config", HERE / "settings.toml"))
    subscriber.first("status", state="monitoring", within_s=150)
    amplifier.seize()
    for kind in ("prolonged_seizure", "threshold"):
        subscriber.first("alarm", kind=kind)
    subscriber.publish("seizmon/bed1/ack", '{"alarm_id": "abc", "by": "desk"}')
    assert subscriber.first("alarm", alarm_id="abc", state="acknowledged")["seq"] > 7

    received = subscriber.received.copy()
    assert {channel for _, channel, _ in received} == set(channels)
    schemas = {name: json.loads((HERE / f"{name}.json").read_text()) for name in channels}
    for _, channel, payload in received:
        jsonschema.validate(payload, schemas[channel])
    assert "abc" in cli("log", "--data-dir", tmp_path, "--bed", "bed1", "--json")[1]
