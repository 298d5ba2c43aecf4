import asyncio
import sys
import threading
from contextlib import closing

import pytest

import rig
from monitor.alarms.journal import Journal, bed_folder
from monitor.base import tasks
from monitor.base.results import AlarmChange, AlarmKind
from monitor.live.bed_alarms import BedAlarms
from monitor.mqtt.connection import Broker
from monitor.payloads.status import StatusMessage
from rig.faults import OnTerminal, SmallDisk


@pytest.fixture
def small_disk(own, tmp_path):
    """The monitors' data folder, as a file system that can be filled."""
    try:
        return own(SmallDisk(tmp_path / "data"))
    except OSError as error:
        pytest.skip(str(error))


@pytest.fixture
def watch_on_terminal(own, tmp_path):
    def run(url):
        pytest.importorskip("termios", reason="a pseudo-terminal needs POSIX")
        command = (sys.executable, "-m", "monitor", "watch", "--broker", url, "--by", "desk")
        return own(OnTerminal(tmp_path / "watch", *command))

    return run


class BareBed:
    """A bed's real alarm system with no detector, which starts at once. It runs on a thread."""

    def __init__(self, folder, broker):
        self._ready = threading.Event()
        self._thread = threading.Thread(target=lambda: tasks.run(self._run(folder, broker)))
        self._thread.start()
        rig.wait_for(self._ready.is_set, "bed")

    async def _run(self, folder, broker):
        def status():
            return StatusMessage(bed="bed1", state="monitoring", open_alarms=())

        self._loop, self._stop = asyncio.get_running_loop(), asyncio.Event()
        with closing(Journal(folder)) as journal:
            self.bed_alarms = BedAlarms("bed1", journal, broker, status)
            async with self.bed_alarms.running():
                self._ready.set()
                await self._stop.wait()

    def seize(self):
        """Returns the id of the alarm, which has ended and waits to be acknowledged."""

        async def raise_and_end():
            change = AlarmChange(AlarmKind.SEIZURE, True, 1.0, "Rhythm")
            alarm = self.bed_alarms.book.apply(change)
            self.bed_alarms.book.apply(change.ended(2.0, "Over"))
            return alarm.alarm_id

        return asyncio.run_coroutine_threadsafe(raise_and_end(), self._loop).result(60)

    def close(self):
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._stop.set)
            self._thread.join()


@pytest.fixture
def bare_bed(own, tmp_path):
    def run(port, data_dir="data", **login):
        folder = bed_folder(tmp_path / data_dir, "bed1")
        return own(BareBed(folder, Broker(rig.HOST, port, **login)))

    return run
