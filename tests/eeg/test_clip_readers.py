"""Clips as the field's three readers see them."""

import edfio
import mne
import numpy as np
import pytest

from monitor.base.chunk import Layout
from monitor.base.settings.alarms import ClipSettings
from monitor.eeg.clips import ClipCutter, save_clip
from monitor.eeg.recent import RecentEeg
from support import alarm, read


def noise(seconds, rate_hz=250.0, channels=1):
    return np.random.default_rng(0).normal(0, 50, (channels, round(seconds * rate_hz)))


def saved(folder, signal, rate_hz=250.0, unit="uV", labels=("T3",), at_s=60.0, **settings):
    layout = Layout(labels, rate_hz, (unit,) * len(labels))
    recent = RecentEeg(layout, 1 + signal.shape[1] / rate_hz, thinned=False)
    for start in range(0, signal.shape[1], 997):
        recent.write(start / rate_hz, signal[:, start : start + 997])
    (cutter := ClipCutter(recent, ClipSettings(**settings))).begin(alarm(at_s=at_s))
    save_clip(*cutter.finish(), folder, 1000)
    return next(folder.glob("*.edf"))


def in_pyedflib(path):
    return pytest.importorskip("pyedflib").EdfReader(str(path))


def in_mne(path):
    return mne.io.read_raw_edf(path, verbose="warning")


ODD_RATES = np.exp(np.random.default_rng(0).uniform(4, 8, 12)).tolist()


@pytest.mark.parametrize("rate_hz", [50, 173.61, 1000 / 3, 511.99, 1017.25, 24414.0625, *ODD_RATES])
def test_every_reader_gets_the_rate_the_samples_and_the_alarm_time(tmp_path, rate_hz):
    signal = noise(90, rate_hz)
    path = saved(tmp_path, signal, rate_hz)
    with in_pyedflib(path) as file:
        onsets, _, texts = file.readAnnotations()
        seen = [(file.getSampleFrequency(0), file.readSignal(0), zip(texts, onsets, strict=True))]
    raw, edf = in_mne(path), edfio.read_edf(path, lazy_load_data=False)
    notes = [(note["description"], note["onset"]) for note in raw.annotations]
    seen.append((raw.info["sfreq"], raw.get_data()[0] * 1e6, notes))
    notes = [(note.text, note.onset) for note in edf.annotations]
    seen.append((edf.signals[0].sampling_frequency, edf.signals[0].data, notes))
    for read_hz, samples, notes in seen:
        assert read_hz == pytest.approx(rate_hz, rel=1e-6)
        np.testing.assert_allclose(samples[: signal.size], signal[0], atol=0.01)
        assert [onset_s for text, onset_s in notes if text.startswith("seizure alarm")] == [60]
    assert read(path)[0].layout.rate_hz == pytest.approx(rate_hz, rel=1e-6)


def test_the_longest_clip_at_an_odd_rate_opens(tmp_path):
    path = saved(tmp_path, noise(1200, 173.61), 173.61, at_s=600, before_s=600, after_s=600)
    with in_pyedflib(path) as file:
        assert file.getFileDuration() == pytest.approx(1200, abs=1)


def test_many_fast_channels_stay_within_the_size_of_a_record(tmp_path):
    labels = tuple(f"E{i}" for i in range(192))
    path = saved(tmp_path, noise(1, 30_000, 192), 30_000, labels=labels, at_s=0.5)
    with in_pyedflib(path) as file:
        assert file.getSampleFrequency(0) == pytest.approx(30_000)


SPELLINGS = {
    1e-6: [
        *("uV", "uv", "UV", "µV", "μV", "ÂµV", "\x83\xcaV", "muV", "uVolt", " [uV] ", "мкВ"),
        *("microvolt", "microvolts", "Micro Volts", "micro-volt", "Mikrovolt", "micro_V"),
        *("-6", "1e-6 V", "10^-6 V"),
    ],
    1e-3: ["mV", "mv", "MV", "millivolt", "Millivolts", "-3"],
    1.0: ["V", "v", "Volt", "volts", "VOLTS", "0"],
    1e-9: ["nV", "nanovolts"],
    1e-7: ["0.1 uV"],
}


@pytest.mark.parametrize(
    ("unit", "volts"), [(unit, volts) for volts, units in SPELLINGS.items() for unit in units]
)
def test_mne_gets_volts_from_every_spelling(tmp_path, unit, volts):
    true_v = noise(2) * 1e-6
    path = saved(tmp_path, true_v / volts, unit=unit, at_s=1)
    np.testing.assert_allclose(in_mne(path).get_data(), true_v, atol=5e-8)


@pytest.mark.parametrize(("unit", "volts"), [("uV", 1e-6), ("mV", 1e-3), ("V", 1.0)])
@pytest.mark.parametrize("gain", [1e-7, 1e-3, 1e4])
def test_the_scale_is_right_however_large_the_numbers(tmp_path, unit, volts, gain):
    signal = noise(2) * gain * (100 if unit != "V" and gain > 1 else 1)
    samples = in_mne(saved(tmp_path, signal, unit=unit, at_s=1)).get_data()
    np.testing.assert_allclose(samples, signal * volts, atol=signal.std() * volts / 100)


def test_a_unit_that_is_no_voltage_is_kept(tmp_path):
    assert read(saved(tmp_path, noise(2), unit="counts", at_s=1))[0].layout.units == ("counts",)


def test_an_impossible_sample_is_marked_missing_and_does_not_flatten_the_rest(tmp_path):
    signal = noise(2)
    signal[0, 0] = 3.4e38
    raw = in_mne(saved(tmp_path, signal, at_s=1))
    np.testing.assert_allclose(raw.get_data()[0, 1:] * 1e6, signal[0, 1:], atol=0.01)
    assert "missing data" in raw.annotations.description


def test_labels_that_clash_once_cut_stay_apart(tmp_path):
    labels = ("Left hippocampus 1", "Left hippocampus 2", "EDF Annotations")
    path = saved(tmp_path, noise(2, channels=3), labels=labels, at_s=1)
    assert in_mne(path).ch_names == ["Left hippocampus", "Left hippoc#2", "EDF Annotat#3"]


def test_an_alarm_between_two_samples_drops_none(tmp_path):
    signal = noise(100)
    raw = in_mne(saved(tmp_path, signal, at_s=65.002))
    assert "missing data" not in raw.annotations.description
    np.testing.assert_allclose(raw.get_data()[0] * 1e6, signal[0, 1250:23750], atol=0.01)
