"""One store of recent EEG behind clips and parts, with a real broker and a real disk."""

import asyncio
import json
import time
import tracemalloc

import numpy as np
import pytest

import rig
from monitor.alarms.stays import Stays, new_stay
from monitor.base import tasks
from monitor.base.candidates import Candidate
from monitor.base.settings.file import Settings
from monitor.eeg import parts
from monitor.eeg.packing import unpack
from monitor.live.eeg.bed_eeg import BedEeg
from monitor.live.eeg.clip_saver import ClipSaver
from monitor.live.eeg.sharing import EegSharing
from monitor.mqtt.connection import Broker
from monitor.sources.simulator import simulated_layout
from support import RATE, alarm, eeg, read, span


class NoTrouble:
    def report(self, kind, problem, *_):
        assert problem is None


def bed_eeg(folder, port=1, rate_hz=RATE, **eeg_settings):
    settings = Settings(eeg=eeg_settings)
    broker, stays = Broker(rig.HOST, port), Stays((new_stay("A"),))
    sharing = EegSharing("bed1", broker, settings.eeg, folder, stays)
    bed = BedEeg(settings, ClipSaver(folder / "clips", settings.clips, NoTrouble()), sharing)
    bed.use(simulated_layout(2, rate_hz), "scalp", "run")
    return bed, alarm(at_s=130, stay=stays.present)


@pytest.mark.parametrize(
    ("keep_h", "outage", "is_sent_again"),
    [
        (24, "long", True),
        (24, "two patients", True),
        (0, "short", True),
        (0, "one patient", True),
        (0, "long", False),
    ],
)
def test_an_alarm_s_eeg_is_sent_again_for_as_long_as_the_bed_keeps_any(
    broker, own, tmp_path, monkeypatch, keep_h, outage, is_sent_again
):
    monkeypatch.setattr(parts, "_SPARE_VALUES", 0)  # which leaves four minutes in memory
    monkeypatch.setattr("monitor.live.eeg.sharing._CUT_EVERY_S", 0)
    station, signal = own(rig.Subscriber(broker.port, ("eeg",))), eeg(450, channels=2)

    async def run():
        bed, seizure = bed_eeg(tmp_path, broker.port, send=True, keep_h=keep_h)

        async def play(first_s, stop_s):
            bed.add(first_s, signal[:, span(first_s, stop_s)], (), time.monotonic())
            await asyncio.sleep(0.7)  # for a round of cutting

        async def last_part(**which):
            return await asyncio.to_thread(station.first, "eeg", last=True, **which)

        async with tasks.alongside(bed.sharing.run()):
            await play(0, 133)
            bed.sharing.follow(seizure)
            bed.sharing.follow(seizure.model_copy(update={"state": "ended"}))
            await play(133, 170)
            await last_part()
            for number in range({"one patient": 1, "two patients": 2}.get(outage, 0)):
                bed.finish()
                bed.use(simulated_layout(2), "scalp", "run")
                await play(170 + number, 171 + number)
            for first_s in (170, 310) if outage == "long" else ():
                await play(first_s, first_s + 140)
            asked_at, asked = time.monotonic(), {"alarm_id": seizure.alarm_id, "held": []}
            station.publish("seizmon/bed1/resend", json.dumps(asked))
            await (last_part(since=asked_at) if is_sent_again else asyncio.sleep(1))
            return station.all("eeg", asked_at)

    again = sorted(tasks.run(run()), key=lambda part: part["start_s"])
    if is_sent_again:
        samples = [unpack(p["samples"], p["length"], p["offsets"], p["steps"]) for p in again]
        np.testing.assert_allclose(np.hstack(samples), signal[:, span(10, 160)], atol=0.02)
    else:
        assert again == [], "what is gone must not pass for missing signal"


@pytest.mark.parametrize(("rate_hz", "send"), [(250, True), (250, False), (1000, True)])
def test_a_clip_has_the_amplifier_s_rate_and_outlasts_a_leap_of_its_clock(tmp_path, rate_hz, send):
    signal = eeg(140, channels=2, rate_hz=rate_hz)

    async def run():
        bed, seizure = bed_eeg(tmp_path, rate_hz=rate_hz, send=send)
        async with bed.clips.running():
            bed.add(0, signal[:, : 130 * rate_hz], (), 0)
            bed.clips.begin(seizure)
            bed.add(130, signal[:, 130 * rate_hz :], (), 0)
            bed.add(1e6, signal[:, :rate_hz], (), 0)

    tasks.run(run())
    (path,) = (tmp_path / "clips").iterdir()
    np.testing.assert_allclose(read(path)[1], signal[:, 70 * rate_hz :], atol=0.02)


@pytest.fixture
def held_bytes():
    """Counts those of the arrays that the test has made and still holds."""
    arrays = [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
    tracemalloc.start()
    yield lambda: sum(t.size for t in tracemalloc.take_snapshot().filter_traces(arrays).traces)
    tracemalloc.stop()


def play_noise(bed, seconds, rate_hz=RATE):
    second = np.random.default_rng(0).normal(size=(2, rate_hz))
    for at_s in seconds:
        bed.add(at_s, second, (), at_s)


@pytest.mark.parametrize("rate_hz", [RATE, 2048])
def test_a_saved_clip_holds_on_to_no_signal(tmp_path, held_bytes, rate_hz):
    async def run():
        bed, seizure = bed_eeg(tmp_path, rate_hz=rate_hz, send=False)
        async with bed.clips.running():
            play_noise(bed, range(130), rate_hz)
            usual_bytes = held_bytes()
            bed.clips.begin(seizure)
            play_noise(bed, range(130, 300), rate_hz)
            await asyncio.to_thread(rig.wait_for, lambda: list(tmp_path.glob("*/*.edf")), "a clip")
            await asyncio.to_thread(rig.wait_for, lambda: held_bytes() < 1.2 * usual_bytes, "room")

    tasks.run(run())


def test_an_earlier_patient_s_signal_leaves_memory_in_time(tmp_path, monkeypatch, held_bytes):
    monkeypatch.setattr(parts, "_SPARE_VALUES", 0)  # which leaves four minutes in memory

    async def run():
        bed, _ = bed_eeg(tmp_path, send=True)
        async with tasks.alongside(bed.sharing.run()):
            play_noise(bed, range(300))
            usual_bytes = held_bytes()
            bed.finish()
            bed.use(simulated_layout(2), "scalp", "run")
            play_noise(bed, range(300, 600))
            await asyncio.to_thread(rig.wait_for, lambda: held_bytes() < 1.2 * usual_bytes, "room")

    tasks.run(run())


@pytest.mark.parametrize("gap_s", [100, 700, 9000])
def test_a_gap_in_an_alarm_costs_no_note_and_no_part(broker, own, tmp_path, monkeypatch, gap_s):
    monkeypatch.setattr("monitor.live.eeg.sharing._CUT_EVERY_S", 0)
    station, signal = own(rig.Subscriber(broker.port, ("eeg",))), eeg(143, channels=2)

    async def run():
        bed, seizure = bed_eeg(tmp_path, broker.port, send=True, longest_s=150)
        async with tasks.alongside(bed.sharing.run()):
            for at_s in (0, 133):
                samples = signal[:, span(at_s, 143 if at_s else 133)]
                bed.add(at_s, samples, (), time.monotonic())
                bed.sharing.follow(seizure)
                await asyncio.sleep(0.7)
            bed.sharing.keep_near_misses([Candidate(10, 20, 0.1, False, ())])
            bed.add(143 + gap_s, signal[:, span(0, 60)], (), time.monotonic() + gap_s + 50)
            last = await asyncio.to_thread(station.first, "eeg", last=True)
            for at_s in (1e4, 2e4):  # after two more patients, only the disk has it
                bed.finish()
                bed.use(simulated_layout(2), "scalp", "run")
                bed.add(at_s, signal[:, span(0, 1)], (), time.monotonic())
            asked_at, asked = time.monotonic(), {"alarm_id": seizure.alarm_id, "held": []}
            station.publish("seizmon/bed1/resend", json.dumps(asked))
            await asyncio.to_thread(station.first, "eeg", asked_at, last=True)
            assert len(station.all("eeg", asked_at)) == last["part"] + 1
            assert bed.sharing.last_near_miss

    tasks.run(run())
