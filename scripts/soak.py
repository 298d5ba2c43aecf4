"""Runs real monitors for long, through faults, and in numbers. Exits 1 if anything fails.

    python scripts/soak.py [memory] [faults] [ward]

All three take about half an hour, and need Mosquitto. All traffic stays on 127.0.0.1.
"""

import argparse
import asyncio
import random
import signal
import statistics
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

import aiomqtt
import numpy as np
import psutil

import rig
from monitor import tasks
from monitor.alarms.connection import Broker, connect
from monitor.alarms.journal import JOURNAL_NAME, bed_folder, read_journal
from monitor.alarms.lifecycle import AlarmBook
from monitor.alarms.messages import StatusMessage, topic
from monitor.results import AlarmChange, AlarmKind, MonitorState

HOURS, CHANNELS, SEIZURE_EVERY_S = 24, 32, 1200
FAULTS, BEDS, WARD_S = 100, 200, 60


class Bedside(ExitStack):
    """An amplifier, a monitor, a broker and a subscriber that acknowledges seizures."""

    def __init__(self, folder: Path, channels: int, speed: float) -> None:
        super().__init__()
        self._journal, self.channels = bed_folder(folder, "bed1") / JOURNAL_NAME, channels
        self.broker = self.enter_context(closing(rig.Mosquitto(folder)))
        self.subscriber = self.enter_context(closing(rig.Subscriber(self.broker.port)))
        self.amplifier = self.enter_context(closing(rig.Amplifier(channels, speed)))
        args = ("--stream", self.amplifier.name, "--broker", self.broker.url, "--data-dir", folder)
        self.monitor = self.enter_context(closing(rig.seizmon(folder / "run.log", "run", *args)))
        self.seizures = 0

    def until_armed(self) -> None:
        self.subscriber.first("status", time.monotonic(), state="monitoring", open_alarms=[])

    def seize(self) -> None:
        self.seizures += 1
        self.amplifier.seize()

    def until_logged(self) -> None:
        rig.wait_for(lambda: self.monitor.output.count("seizure raised") >= self.seizures, "alarm")

    def acknowledge(self) -> None:
        def ended() -> list[rig.Payload]:
            seizures = (c for c in self.subscriber.changes() if c["kind"] == "seizure")
            return [change for change in seizures if change["state"] == "ended"][
                self.seizures - 1 :
            ]

        alarm_id = rig.wait_for(ended, "end of the seizure")[0]["alarm_id"]

        def confirmed() -> list[rig.Payload]:
            self.subscriber.publish(
                "seizmon/bed1/ack", f'{{"alarm_id": "{alarm_id}", "by": "soak"}}'
            )
            time.sleep(0.3)
            return self.subscriber.all("alarm", alarm_id=alarm_id, state="acknowledged")

        rig.wait_for(confirmed, "acknowledgement")

    def audit(self) -> bool:
        self.monitor.stop()
        self.subscriber.first("status", time.monotonic() - 5, state="offline")
        stored = [
            change.model_dump(mode="json", by_alias=True) for change in read_journal(self._journal)
        ]
        received = self.subscriber.changes()
        repeats = len(self.subscriber.all("alarm")) - len(received)
        raised = Counter(change["kind"] for change in received if change["state"] == "raised")
        print(
            f"  {self.seizures} seizures; alarms {dict(raised)}; {len(stored)} changes stored, "
            f"{len(received)} received, {repeats} repeats; "
            f"same order: {stored == received}"
        )
        return stored == received and raised["seizure"] == self.seizures


def memory(folder: Path) -> bool:
    with Bedside(folder, CHANNELS, speed=90) as bed:
        usage, by_hour = (
            psutil.Process(bed.monitor.child.pid),
            [list[int]() for _ in range(HOURS + 1)],
        )
        while (time_s := bed.amplifier.time_s) < HOURS * 3600:
            by_hour[int(time_s // 3600)].append(usage.memory_info().rss)
            if time_s > (bed.seizures + 0.5) * SEIZURE_EVERY_S:
                bed.seize()
                bed.acknowledge()
            time.sleep(0.5)
        sizes = [statistics.median(hour) / 1e6 for hour in by_hour[1:HOURS]]
        spread = max(sizes) / min(sizes) - 1
        print(f"  hour 2: {sizes[0]:.1f} MB; hour {HOURS}: {sizes[-1]:.1f} MB; spread {spread:.1%}")
        return bed.audit() and spread <= 0.05


def fault_in_seizure(bed: Bedside, name: str, rng: random.Random) -> None:
    steps: dict[str, tuple[Callable[[], object], Callable[[], object]]] = {
        "broker restarts": (bed.broker.stop, bed.broker.start),
        "broker hangs": (bed.broker.freeze, bed.broker.thaw),
        "monitor freezes": (bed.monitor.freeze, bed.monitor.thaw),
        "monitor is killed": (lambda: bed.monitor.stop(signal.SIGKILL), bed.monitor.start),
    }
    down, up = steps[name]
    bed.seize()
    if name == "monitor is killed":
        bed.until_logged()
    time.sleep(rng.uniform(0, 0.5))
    down()
    time.sleep(rng.uniform(0.2, 5 if name.startswith("broker") else 2))
    up()


def fault_before_seizure(bed: Bedside, name: str, rng: random.Random) -> None:
    amplifier, began = bed.amplifier, time.monotonic()
    if name == "amplifier dies":
        amplifier.close()
    elif name == "amplifier stalls":
        amplifier.stalled = True
    elif name == "amplifier sends NaN":
        amplifier.spoil = lambda samples: samples * np.nan
    else:
        amplifier.clock_shift_s += rng.choice([-1, 1]) * rng.uniform(2, 1000)
    bed.subscriber.first("alarm", began, within_s=3, state="raised")
    amplifier.stalled, amplifier.spoil = False, lambda samples: samples
    if name == "amplifier dies":
        amplifier.start(bed.channels)
    bed.until_armed()
    bed.seize()


def faults(folder: Path) -> bool:
    rng = random.Random(0)
    during = ["broker restarts", "broker hangs", "monitor freezes", "monitor is killed"]
    before = ["amplifier dies", "amplifier stalls", "amplifier sends NaN", "clock jumps"]
    drawn = rng.choices(during + before, k=FAULTS)
    print(f"  {dict(Counter(drawn))}")
    with Bedside(folder, 4, speed=40) as bed:
        for name in drawn:
            bed.until_armed()
            (fault_in_seizure if name in during else fault_before_seizure)(bed, name, rng)
            bed.acknowledge()
        return bed.audit()


async def simulated_bed(broker: Broker, name: str, seizure_at: float) -> None:
    book = AlarmBook(name, 0, (), lambda _: None)

    def status(state: MonitorState) -> str:
        return StatusMessage(bed=name, state=state, open_alarms=tuple(book.open_alarms)).encode()

    will = aiomqtt.Will(topic(name, "status"), status(MonitorState.OFFLINE), 1, retain=True)
    async with connect(broker, name, will) as client:
        while True:
            if time.monotonic() >= seizure_at:
                book.apply(AlarmChange(AlarmKind.SEIZURE, True, 0.0, "Simulated"))
            await client.publish(topic(name, "status"), status(MonitorState.MONITORING), 1, True)
            await asyncio.sleep(1)


async def _ward(broker: rig.Mosquitto, watch: rig.Process) -> bool:
    address, now = Broker(rig.HOST, broker.port), time.monotonic()
    onsets = [now + 10 + i / 5 if i % 4 == 0 else now + 1e9 for i in range(BEDS)]
    beds = [asyncio.create_task(simulated_bed(address, f"b{i}", at)) for i, at in enumerate(onsets)]
    usage = psutil.Process(watch.child.pid)
    usage.cpu_percent()
    await asyncio.sleep(WARD_S)
    for bed in beds[:10]:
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
        return tasks.run(_ward(broker, watch))


def main() -> int:
    parts: dict[str, Callable[[Path], bool]] = {"memory": memory, "faults": faults, "ward": ward}
    parser = argparse.ArgumentParser(description="Soak the monitor.")
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part named {unknown.pop()}")
    passed = []
    for name in chosen:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            passed.append(parts[name](Path(scratch)))
        print("  passed" if passed[-1] else "  FAILED", flush=True)
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
