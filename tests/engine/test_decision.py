import numpy as np
import pytest
from scipy.signal import butter, sosfilt

from monitor.base.chunk import Chunk
from monitor.base.errors import UserError
from monitor.engine.decision.baseline import Baseline
from support import changes, eeg, span, steps_of, times

both_profiles = pytest.mark.parametrize(
    "detection", [{"profile": "scalp"}, {"profile": "intracranial"}]
)
T = np.arange(30 * 250) / 250
RNG = np.random.default_rng(0)


def band_noise(low_hz, high_hz, size):
    noise = sosfilt(
        butter(4, [low_hz, high_hz], "band", fs=250, output="sos"), RNG.normal(size=T.size)
    )
    return size * noise / noise.std()


@both_profiles
def test_one_seizure_is_one_alarm_with_its_evidence(detection):
    steps = steps_of(eeg(200, [70]), detection=detection)
    (alarm,) = changes(steps)
    assert 70 < alarm.stream_time_s < 85
    assert alarm.channels[0] == "T3"
    lead = next(iter(alarm.evidence.values()))
    assert lead.value > lead.threshold > lead.baseline
    assert 105 < times(steps, active=False)[0] < 135


@both_profiles
def test_a_cluster_does_not_poison_the_baseline(detection):
    onsets = [60 + 75 * i for i in range(8)]
    raised = times(steps_of(eeg(660, onsets, channels=1), detection=detection))
    assert np.subtract(raised, onsets) == pytest.approx([raised[0] - 60] * 8, abs=2)


@both_profiles
def test_recovery_from_postictal_flattening_is_no_seizure(detection):
    signal = eeg(460, [60], channels=1)
    signal[:, span(95, 400)] *= 0.15
    assert len(times(steps_of(signal, detection=detection))) == 1


@both_profiles
def test_a_stream_that_starts_mid_seizure_finds_the_next(detection):
    signal = eeg(220, [-5, 170], channels=1, seizure_s=60)
    assert times(steps_of(signal, detection=detection)) == [pytest.approx(178, abs=6)]


@both_profiles
def test_the_baseline_follows_slow_drift(detection):
    signal = eeg(2400, channels=1) * np.geomspace(1, 4, 2400 * 250)
    assert not times(steps_of(signal, detection=detection))


def test_the_baseline_survives_a_gap():
    signal = eeg(110, [75])
    chunks = [Chunk(signal[:, span(0, 60)]), Chunk(signal[:, span(60, 110)] + 900, gap_s=3600)]
    assert times(steps_of(chunks)) == [pytest.approx(3600 + 83, abs=3)]


@pytest.mark.parametrize(("gap_s", "alarms"), [(2, 1), (300, 2)])
def test_only_a_long_gap_splits_a_seizure(gap_s, alarms):
    signal = eeg(140, [60], seizure_s=80)
    chunks = [Chunk(signal[:, span(0, 85)]), Chunk(signal[:, span(85, 140)], gap_s)]
    assert len(times(steps_of(chunks))) == alarms


@both_profiles
def test_clipping_does_not_silence_a_seizure(detection):
    steps = steps_of(np.clip(eeg(100, [65]), -60, 60), detection=detection)
    assert len(times(steps)) == 1
    assert "saturated" in changes(steps, "bad_signal")[0].message


@both_profiles
def test_strong_mains_changes_nothing(detection):
    signal = eeg(100, [65])
    hum = 500 * np.sin(2 * np.pi * 60 * np.arange(signal.shape[1]) / 250)
    expected = times(steps_of(signal, detection=detection))
    assert times(steps_of(signal + hum, detection=detection)) == pytest.approx(expected, abs=1)


ARTEFACTS = {
    "muscle": band_noise(20, 100, 150),
    "chewing": band_noise(20, 100, 200) * (T % 0.7 < 0.3),
    "blinks": 300 * np.exp(-(((T % 1.5 - 0.5) / 0.07) ** 2)),
    "electrode pops": 800 * np.exp(-(T % 3) / 0.2),
    "movement": band_noise(0.3, 1.5, 250),
    "slow-wave sleep": band_noise(0.5, 2, 70),
    "steady alpha": 90 * np.sin(2 * np.pi * 9.5 * T),
    "flicker response": 60 * np.sin(2 * np.pi * 17 * T),
    "mains": 3000 * np.sin(2 * np.pi * 50 * T),
}


@pytest.mark.parametrize("artefact", ARTEFACTS.values(), ids=ARTEFACTS)
def test_artefacts_on_a_headset_raise_no_seizure_alarm(artefact):
    signal = eeg(110)
    signal[:, span(65, 95)] += artefact
    assert not times(steps_of(signal))


def test_low_voltage_fast_activity_counts_only_when_it_lasts():
    raised = []
    for seconds in (9, 25):
        signal = eeg(110, channels=1)
        signal[0, span(65, 65 + seconds)] += band_noise(25, 45, 20)[: seconds * 250]
        raised.append(len(times(steps_of(signal, detection={"profile": "intracranial"}))))
    assert raised == [0, 1]


def test_a_slow_generalised_discharge_is_caught_by_its_size():
    signal = eeg(110, channels=8)
    signal[:, span(65, 95)] += 300 * np.sin(2 * np.pi * 1.7 * T)
    assert "Sustained" in changes(steps_of(signal))[0].message


def test_one_channel_of_128_raises_an_alarm_but_takes_longer():
    signal = eeg(95, channels=128, seed=1)
    signal[77] = eeg(95, [62], channels=1)[0]
    (alarm,) = changes(steps_of(signal))
    alone = times(steps_of(signal[77:78], detection={"profile": "intracranial"}))
    assert alarm.channels == ("E78",)
    assert alone[0] < alarm.stream_time_s < alone[0] + 10


def test_higher_sensitivity_is_sooner():
    levels = ("high", "normal", "low")
    raised = [times(steps_of(eeg(100, [65]), detection={"sensitivity": s}))[0] for s in levels]
    assert raised[0] < raised[1] < raised[2]


def test_five_minutes_make_a_prolonged_seizure_and_a_full_burden():
    steps = steps_of(eeg(480, [60], channels=1, seizure_s=380))
    assert times(steps, "prolonged_seizure") == [times(steps)[0] + 300]
    assert times(steps, "prolonged_seizure", active=False) == times(steps, active=False)
    assert steps[399].burden_5_min == 1
    assert steps[399].burden_60_min == pytest.approx((400 - times(steps)[0]) / 350, abs=0.01)


def test_a_lasting_change_cannot_hold_an_alarm_open_and_hide_the_next():
    signal = eeg(2100, [2050], channels=1)
    signal[:, span(60, 2100)] *= 8
    steps = steps_of(signal, detection={"profile": "intracranial"})
    assert "relearning" in changes(steps, active=False)[0].message
    assert times(steps)[1:] == [pytest.approx(2058, abs=6)]


def test_the_baseline_is_the_median_of_its_span():
    values = RNG.integers(0, 30, 300).astype(float)
    baseline = Baseline([], 1, span_s=40, warm_up_s=1000, hop_s=1)
    for i, value in enumerate(values):
        baseline.learn({"amplitude": np.array([value])}, np.array([True]))
        baseline.learn({"amplitude": np.array([1e9])}, np.array([False]))
        assert baseline["amplitude"][0] == np.median(values[max(0, i - 39) : i + 1])


@pytest.mark.parametrize(
    "condition",
    [{"below": 8}, {"below": 0.5, "compare": "ratio"}, {"below": -9, "compare": "difference"}],
)
def test_a_users_rule_raises_and_ends_a_threshold_alarm(condition):
    signal = eeg(130)
    signal[:2, span(70, 100)] *= 0.1
    rule = {"name": "low", "measure": "amplitude", "duration_s": 5, "channels": ["F7"], **condition}
    steps = steps_of(signal, rules=[rule])
    (alarm,) = changes(steps, "threshold")
    assert (alarm.channels, list(alarm.evidence)) == (("F7",), ["amplitude"])
    assert 80 <= alarm.stream_time_s <= 85
    assert 100 < times(steps, "threshold", active=False)[0] < 112


def test_a_rule_for_a_channel_that_is_not_there_is_an_error():
    with pytest.raises(UserError, match="'Oz'"):
        steps_of(eeg(1), rules=[{"name": "r", "measure": "psic_q", "above": 1, "channels": ["Oz"]}])
