"""Signals, files and messages that many tests build."""

import csv
import json
import math

import edfio
import numpy as np
from scipy.signal import butter, sosfilt

from monitor.alarms.lifecycle import AlarmBook
from monitor.base.chunk import Chunk
from monitor.base.results import AlarmChange, AlarmKind
from monitor.base.settings.alarms import EegSettings
from monitor.base.settings.file import Settings
from monitor.eeg.parts import PartCutter
from monitor.eeg.recent import RecentEeg
from monitor.engine.engine import Engine
from monitor.sources.cutting import between
from monitor.sources.files.opening import open_recording
from monitor.sources.recording import ReadOptions
from monitor.sources.simulator import simulate, simulated_layout

RATE = 250


def eeg(seconds, onsets=(), channels=4, rate_hz=RATE, seizure_s=35.0, seed=0):
    def since_onset(t):
        return np.select(
            [t >= onset for onset in onsets[::-1]], [t - o for o in onsets[::-1]], -1.0
        )

    layout = simulated_layout(channels, rate_hz)
    chunks = simulate(layout, since_onset if onsets else lambda t: -1 - t, seed, seizure_s)
    return np.hstack([chunk.samples for chunk in between(chunks, rate_hz, 0, seconds)])


def band_noise(low_hz, high_hz, size):
    """30 s of it."""
    sections = butter(4, [low_hz, high_hz], "band", fs=RATE, output="sos")
    noise = sosfilt(sections, np.random.default_rng(0).normal(size=30 * RATE))
    return size * noise / noise.std()


def spike_and_wave(seconds, start_s, length_s, hz=3.0, spike=1.0, wave=1.0, fade=0.0):
    """A little irregular. The spikes lose `fade` of their height by the end."""
    rng, t = np.random.default_rng(0), np.arange(seconds * RATE) / RATE
    made, at_s = np.zeros_like(t), start_s
    while at_s < start_s + length_s - 0.5 / hz:
        cycle_s = rng.normal(1, 0.03) / hz
        height = spike * max(1 - fade * (at_s - start_s) / length_s, 0)
        made += height * np.exp(-(((t - at_s - 0.03) / 0.016) ** 2))
        made -= wave * np.exp(-(((t - at_s - 0.6 * cycle_s) / (0.25 * cycle_s)) ** 2))
        at_s += cycle_s
    return 250 * made


def faint_rhythm(signal, start_s, length_s=4, size=20):
    """Adds what comes close to an alarm on the first channel, and raises none."""
    t = np.arange(length_s * RATE) / RATE
    signal[0, span(start_s, start_s + length_s)] += size * np.sin(2 * np.pi * 5 * t)
    return signal


def steps_of(signal, /, rate_hz=RATE, layout=None, measure=False, **settings):
    """`signal` is an array, or a list of chunks."""
    chunks = signal if isinstance(signal, list) else [Chunk(signal)]
    layout = layout or simulated_layout(len(chunks[0].samples), rate_hz)
    engine = Engine(layout, Settings(**settings), measure=measure)
    steps = [step for chunk in chunks for step in engine.feed(chunk)]
    engine.finish("")
    return steps


def changes(steps, kind="seizure", active=True):
    return [c for step in steps for c in step.changes if c.kind == kind and c.active == active]


def times(steps, kind="seizure", active=True):
    return [change.stream_time_s for change in changes(steps, kind, active)]


def span(start_s, end_s):
    return slice(round(start_s * RATE), round(end_s * RATE))


def write_edf(path, signal, labels=None, rate_hz=RATE, marks=None, **edf_options):
    labels = labels or simulated_layout(len(signal)).labels
    bdf = path.suffix.lower() == ".bdf"
    file_type, signal_type = (edfio.Bdf, edfio.BdfSignal) if bdf else (edfio.Edf, edfio.EdfSignal)
    signals = [signal_type(r, rate_hz, label=name) for r, name in zip(signal, labels, strict=True)]
    path.parent.mkdir(parents=True, exist_ok=True)
    file_type(signals, **edf_options).write(path)
    if marks is not None:
        length = signal.shape[1] / rate_hz
        rows = [f"{a}\t{b}\tsz\t{length}\n" for a, b in marks] or [f"0\t{length}\tbckg\t{length}\n"]
        header = "onset\tduration\teventType\trecordingDuration\n"
        path.with_name(f"{path.stem}_events.tsv").write_text(header + "".join(rows))
    return path


def write_patients(folder, count):
    """In BIDS folders, each with a seizure at 100 s."""
    for person in range(count):
        signal = eeg(240, [100], channels=2, seed=person)
        write_edf(folder / f"sub-{person}/night.edf", signal, marks=[(100, 35)])
    return folder


def read(path, **options):
    recording = open_recording(path, ReadOptions(**options))
    return recording, np.hstack([chunk.samples for chunk in recording.chunks()])


def info(cli, path, *flags):
    code, out, err = cli("info", path, "--json", *flags)
    assert code == 0, err
    return json.loads(out)


def spans(listed):
    return [(round(span["onset_s"], 3), round(span["duration_s"], 3)) for span in listed or ()]


def table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t" if path.suffix == ".tsv" else ","))


def cutter_for(layout, profile="scalp", keep_s=240):
    return PartCutter(RecentEeg(layout, keep_s), profile, EegSettings())


def eeg_payloads(signal, change, profile="scalp"):
    """What a bed would send with this alarm, in the order that it would."""
    cutter = cutter_for(simulated_layout(len(signal)), profile)
    cutter.signal.write(0.0, signal)
    cutter.follow(change)
    return [draft.packed().encode().encode() for draft in cutter.cut(math.inf)]


def alarm(
    kind="seizure", bed="bed1", seq=1, at_s=75.0, message="Rhythmic discharge on T3", **fields
):
    book = AlarmBook(bed, seq - 1, (), lambda _: None)
    change = AlarmChange(AlarmKind(kind), True, at_s, message, ("T3",))
    return book.apply(change, **{"stay": None, **fields})
