"""The soak's parts with many beds: `watch`, and the station in Chromium."""

import asyncio
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from pathlib import Path

import aiomqtt
import numpy as np
import psutil
from playwright.sync_api import Page

import rig
import rig.browser
from monitor.alarms.lifecycle import AlarmBook
from monitor.base import tasks
from monitor.base.results import AlarmChange, AlarmKind, MonitorState
from monitor.base.settings.alarms import EegSettings
from monitor.eeg.parts import PartCutter
from monitor.eeg.recent import RecentEeg
from monitor.mqtt.connection import Broker, connect
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.eeg import EegMessage
from monitor.payloads.status import StatusMessage
from monitor.payloads.topics import topic
from monitor.sources.simulator import simulated_layout

BEDS, WARD_S, STATION_S = 200, 60, 120
_SEIZURE = AlarmChange(AlarmKind.SEIZURE, True, 120.0, "Simulated")
# When each alarm first stands in a frame, and the time that each frame's scripts take.
_OBSERVE = """
window.shownAt = {}; window.framesMs = [];
const frame = requestAnimationFrame;
new MutationObserver(() => frame(() => {
  for (const { dataset } of document.querySelectorAll(".open-alarm")) {
    shownAt[dataset.id] ??= Date.now();
  }
})).observe(document, { childList: true, subtree: true });
window.requestAnimationFrame = (draw) => frame((at) => {
  const began = performance.now();
  draw(at);
  framesMs.push(performance.now() - began);
});
"""


class SimulatedBed:
    """A real life cycle on its own connection. A seizure is over and acknowledged after a while."""

    def __init__(self, name: str, onsets: Sequence[float], eeg: Sequence[EegMessage] = ()) -> None:
        self._name, self._eeg = name, eeg
        self._onsets, self._unsent = [*onsets, math.inf], list[AlarmMessage]()
        self._book = AlarmBook(name, 0, (), self._unsent.append)
        self.raised: list[AlarmMessage] = []

    def _status(self, state: MonitorState) -> str:
        alarms, sends = tuple(self._book.open_alarms), bool(self._eeg)
        return StatusMessage(
            bed=self._name, state=state, open_alarms=alarms, sends_eeg=sends
        ).encode()

    async def run(self, broker: Broker, lasting_s: float = 15) -> None:
        name, over_at = self._name, math.inf
        will = aiomqtt.Will(topic(name, "status"), self._status(MonitorState.OFFLINE), 1, True)
        async with connect(broker, name, will) as client:
            # Python 3.11 loses a cancellation that comes just as a message is confirmed.
            while (task := asyncio.current_task()) and not task.cancelling():
                parts: Sequence[EegMessage] = ()
                if time.monotonic() >= self._onsets[0] and (alarm := self._book.apply(_SEIZURE)):
                    self.raised.append(alarm)
                    parts, over_at = self._eeg, self._onsets.pop(0) + lasting_s
                elif time.monotonic() >= over_at:
                    self._book.apply(_SEIZURE.ended(135.0, "Over"))
                    self._book.acknowledge(self.raised[-1].alarm_id, "soak", 135.0)
                    over_at = math.inf
                while self._unsent:
                    await client.publish(topic(name, "alarm"), self._unsent.pop(0).encode(), 1)
                status = self._status(MonitorState.MONITORING)
                await client.publish(topic(name, "status"), status, 1, True)
                for part in parts:
                    own = part.model_copy(update={"alarm_id": self.raised[-1].alarm_id})
                    await client.publish(topic(name, "eeg"), own.encode(), 1)
                await asyncio.sleep(min(1, self._onsets[0] - time.monotonic()))


async def _watched(broker: rig.Mosquitto, watch: rig.Process) -> bool:
    address, now = Broker(rig.HOST, broker.port), time.monotonic()
    beds = [SimulatedBed(f"b{i}", [now + 10 + i / 5] * (i % 4 == 0)) for i in range(BEDS)]
    running = [asyncio.create_task(bed.run(address, math.inf)) for bed in beds]
    usage = psutil.Process(watch.child.pid)
    usage.cpu_percent()
    await asyncio.sleep(WARD_S)
    for bed in running[:10]:
        bed.cancel()
    await asyncio.sleep(3)
    seen = [watch.output.count(f": {word}") for word in ("monitoring", "ALARM", "offline", "stale")]
    print(
        f"  of {BEDS} beds: {seen[0]} shown, {seen[1]} of {BEDS // 4} seizures, {seen[2]} of 10 "
        f"offline, {seen[3]} wrongly stale; watch used {usage.cpu_percent():.0f}% of a core"
    )
    return seen == [BEDS, BEDS // 4, 10, 0]


def ward(folder: Path) -> bool:
    with (
        closing(rig.Mosquitto(folder)) as broker,
        closing(rig.seizmon(folder / "watch.log", "watch", "--broker", broker.url)) as watch,
    ):
        watch.says("Connected")
        return tasks.run(_watched(broker, watch))


def _eeg_of_an_alarm() -> list[EegMessage]:
    """150 s of 19 channels."""
    cutter = PartCutter(RecentEeg(simulated_layout(), 150), "scalp", EegSettings())
    cutter.signal.write(0.0, np.random.default_rng(0).normal(scale=20, size=(19, 150 * 250)))
    AlarmBook("any", 0, (), cutter.follow).apply(_SEIZURE)
    return [draft.packed() for draft in cutter.cut(math.inf)]


def _many_beds(page: Page, broker: rig.Mosquitto, station: rig.Process) -> bool:
    eeg, rng, start = _eeg_of_an_alarm(), np.random.default_rng(0), time.monotonic() + 10
    onsets = start + rng.uniform(0, STATION_S / 3, (BEDS, 2)) + [0, STATION_S / 2]
    beds = [SimulatedBed(f"b{i}", own.tolist(), eeg) for i, own in enumerate(onsets)]

    async def run_all() -> None:
        async with tasks.alongside(*(bed.run(Broker(rig.HOST, broker.port)) for bed in beds)):
            await asyncio.sleep(10 + STATION_S)

    usage, logged = psutil.Process(station.child.pid), len(station.output)
    usage.cpu_percent()
    with ThreadPoolExecutor() as threads:  # Playwright has this thread's event loop
        threads.submit(tasks.run, run_all()).result()
    load, shown_at = usage.cpu_percent(), page.evaluate("shownAt")
    alarms = [alarm for bed in beds for alarm in bed.raised]
    delays_s = [shown_at.get(a.alarm_id, math.inf) / 1000 - a.time.timestamp() for a in alarms]
    asked = (f"{page.url}api/alarm?bed={a.bed}&id={a.alarm_id}&after={10**12}" for a in alarms)
    whole = sum(page.request.get(url).json()["is_whole"] for url in asked)
    median, most, worst = np.quantile(delays_s, [0.5, 0.99, 1], method="higher")
    stale = station.output[logged:].count(": stale")
    print(
        f"  {len(alarms)} alarms from {BEDS} beds were on the page after a median {median:.2f} s; "
        f"99% within {most:.2f} s; worst {worst:.2f} s. {whole} had all their EEG stored. {stale} "
        f"beds were wrongly stale. The station used {load:.0f}% of a core"
    )
    return bool(most <= 1 and worst < math.inf and whole == len(alarms) == 2 * BEDS and not stale)


def _timed(act: Callable[[], object], page: Page, sign: str) -> float:
    began = time.monotonic()
    act()
    page.wait_for_selector(sign, timeout=120_000)
    return time.monotonic() - began


def _one_wide_bed(page: Page, broker: rig.Mosquitto, station: rig.Process, folder: Path) -> bool:
    with ExitStack() as stack:
        amplifier = stack.enter_context(closing(rig.Amplifier(channels=128, speed=8)))
        subscriber = stack.enter_context(closing(rig.Subscriber(broker.port)))
        args = ("--stream", amplifier.name, "--broker", broker.url, "--data-dir", folder)
        stack.enter_context(closing(rig.seizmon(folder / "run.log", "run", *args, "--send-eeg")))
        rig.wait_for(lambda: amplifier.time_s > 120, "background", 120)
        amplifier.speed = 1
        page.wait_for_selector("#summary.well")
        blind_s = []
        for victim in (station, broker):
            blind_s.append(_timed(victim.freeze, page, "#summary.dark"))
            _timed(victim.thaw, page, "#summary.well")
        amplifier.seize()
        subscriber.first("alarm", kind="seizure")
        eeg_s = _timed(lambda: None, page, ".eeg[aria-busy=false]")
        time.sleep(5)
        page.keyboard.press("f")
        page.evaluate("framesMs.length = 0")
        for key in ["Shift+ArrowLeft"] * 80 + ["ArrowRight"] * 8:
            page.keyboard.press(key)
            page.wait_for_timeout(60)
        median_ms, slow_ms = np.quantile(page.evaluate("framesMs"), [0.5, 0.95])
    print(
        f"  A hung station showed after {blind_s[0]:.1f} s, and a hung broker after "
        f"{blind_s[1]:.1f} s. 128 channels of EEG were on the page {eeg_s:.1f} s after the alarm. "
        f"Drawing them all took a median {median_ms:.0f} ms, and 95% within {slow_ms:.0f} ms"
    )
    return max(*blind_s, eeg_s) <= 5


def station(folder: Path) -> bool:
    with (
        closing(rig.Mosquitto(folder)) as broker,
        closing(rig.browser.Station(folder, broker.url)) as served,
        rig.browser.chromium() as browser,
    ):
        page = browser.new_page(viewport={"width": 1920, "height": 1080})
        page.add_init_script(_OBSERVE)
        page.goto(served.url)
        passed = _one_wide_bed(page, broker, served, folder)
        page.reload()
        return _many_beds(page, broker, served) and passed
