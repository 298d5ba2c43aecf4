import os
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import edfio
import numpy as np
import pytest

from monitor.base.chunk import Layout
from monitor.base.settings.alarms import ClipSettings
from monitor.eeg.clips import ClipCutter, adopt_early_copies, held_for_clips_s, save_clip
from monitor.eeg.recent import RecentEeg
from rig.systems import open_in_a_viewer
from support import alarm, eeg, read


def record(signal, rate_hz=250.0, unit="uV", skip=()):
    """The early and the final clip of an alarm at 75 s."""
    layout = Layout(("T3", "Ünïcode, and far too long"), rate_hz, (unit,) * 2)
    recent = RecentEeg(layout, held_for_clips_s(ClipSettings()), thinned=False)
    cutter, clips = ClipCutter(recent, ClipSettings()), []
    for start in range(0, signal.shape[1], 100):
        if start not in skip:
            recent.write(start / rate_hz, signal[:, start : start + 100])
            clips += cutter.finish(recent.stop / rate_hz)
        if not clips and (start + 100) / rate_hz >= 75:
            clips += cutter.begin(alarm())
    return clips


@pytest.mark.parametrize(
    ("rate_hz", "unit", "gain"), [(250.0, "microvolts", 1), (173.61, "V", 1e-6)]
)
def test_a_clip_is_the_raw_signal_from_60_s_before_to_30_s_after(tmp_path, rate_hz, unit, gain):
    signal = eeg(120, [65], channels=2, rate_hz=rate_hz) + 300
    for clip in record(signal * gain, rate_hz, unit):
        save_clip(clip, tmp_path, 100)
    (path,) = tmp_path.iterdir()
    recording, samples = read(path)
    assert recording.layout.units == ("uV", "uV")
    assert recording.layout.rate_hz == pytest.approx(rate_hz, rel=1e-5)
    first, length = round(15 * rate_hz), round(90 * rate_hz)
    np.testing.assert_allclose(samples[:, :length], signal[:, first : first + length], atol=0.01)
    assert recording.duration_s == pytest.approx(90, abs=1)
    assert [n.span.onset_s for n in recording.annotations() if "seizure alarm" in n.text] == [60]


def test_gaps_are_annotated(tmp_path):
    save_clip(record(eeg(120, channels=2), skip={5000})[-1], tmp_path, 100)
    notes = edfio.read_edf(next(tmp_path.iterdir())).annotations
    assert [(n.onset, n.duration) for n in notes if n.text == "missing data"] == [(5, 0.4)]


def test_the_oldest_clips_make_room(tmp_path):
    (tmp_path / "notes.edf").touch()
    clips = [record(eeg(120, channels=2))[-1] for _ in range(4)]
    for clip in clips:
        save_clip(clip, tmp_path, 0.25)
    kept = [path.stem.split("_")[-1] for path in sorted(tmp_path.iterdir())]
    assert kept == [clips[2].alarm.alarm_id, clips[3].alarm.alarm_id, "notes"]
    with pytest.raises(OSError, match="quota"):
        save_clip(clips[0], tmp_path, 0.01)


def test_an_old_clip_that_is_open_in_a_viewer_goes_later_and_fails_no_new_one(tmp_path):
    clips = [record(eeg(120, channels=2))[-1] for _ in range(4)]
    for clip in clips[:2]:
        save_clip(clip, tmp_path, 1)
    oldest, second = sorted(tmp_path.iterdir())
    with open_in_a_viewer(second):
        assert save_clip(clips[2], tmp_path, 0.15) == [oldest]
    assert second in save_clip(clips[3], tmp_path, 0.15)


def test_the_early_copy_survives_a_crash(tmp_path):
    save_clip(record(eeg(80, channels=2))[0], tmp_path, 100)
    adopt_early_copies(tmp_path)
    assert read(next(tmp_path.glob("*.edf")))[0].duration_s == pytest.approx(60, abs=1)


def test_the_oldest_clip_goes_first_even_if_the_clock_was_ahead_then(tmp_path):
    clip, now = record(eeg(110, channels=2))[-1], datetime.now(UTC)
    for name, days in {"first": 2, "second": 0, "third": 0}.items():
        raised = alarm(alarm_id=name, time=now + timedelta(days))
        deleted = save_clip(replace(clip, alarm=raised), tmp_path, 0.25)
        if days:
            os.utime(next(tmp_path.iterdir()), (raised.time.timestamp(),) * 2)
    assert [path.stem.rpartition("_")[2] for path in deleted] == ["first"]
