"""A real station on the simulated clock, and a model of the service that it notifies."""

import asyncio

import numpy as np
from ward_simulation import BED

from monitor.base.settings.station import StationSettings
from monitor.eeg.packing import pack
from monitor.mqtt.connection import Broker
from monitor.payloads.eeg import EegMessage
from monitor.station.notifications.notices import Limits
from monitor.station.records.storage import Storage
from monitor.station.station import Station

# Minutes are shrunk to seconds, so that a history holds several of each. The window is 20 s.
SETTINGS = StationSettings(escalate_after_s=3, dark_after_s=2, longest_warm_up_s=4)
RATE_HZ, PART_S = 250, 2


def signal(start_s, length):
    """Each sample tells its own stream time."""
    return (round(start_s * RATE_HZ) + np.arange(length, dtype=np.float32)[None]) % 997


def eeg_part(alarm_id, raised_s, number):
    """An alarm has two: one before it, and one that is sent when it ends."""
    start_s = raised_s + (number - 1) * PART_S
    return EegMessage(
        **{"bed": BED, "alarm_id": alarm_id, "raised_s": raised_s, "start_s": start_s},
        **{"part": number, "last": number == 1, "profile": "scalp", "rate_hz": RATE_HZ},
        **{"channels": ["T3"], "units": ["uV"], "lead": 0, "trends": ()},
        **pack(signal(start_s, PART_S * RATE_HZ)),
    ).encode()


class Service:
    """Its `mood` is one of these:

    well
    terse    it takes far less than it states
    picky    it refuses one kind of notice, however short
    down
    hung
    """

    name, limits = "model", Limits(characters=160)

    def __init__(self, on_taken):
        self.mood, self._on_taken = "well", on_taken

    @property
    def takes_anything(self):
        return self.mood not in ("down", "hung")

    async def attempt(self, told):
        assert len(f"{told.title}\r\n{told.body}") <= self.limits.characters
        await asyncio.sleep(2 if self.mood == "hung" else 0.05)
        refusals = {"terse": len(told.body) > 50, "picky": "prolonged" in told.title}
        if is_taken := self.takes_anything and not refusals.get(self.mood):
            self._on_taken(told)
        return is_taken


class Desk:
    def __init__(self, folder, service):
        self.folder, self._service, self.station = folder, service, None

    def start(self):
        storage = Storage(self.folder / "station", SETTINGS.quota_mb)
        self.station = Station(Broker("station", 0), storage, SETTINGS, [self._service])
        self._task = asyncio.create_task(self.station.run())

    async def stop(self, killed):
        station, self.station = self.station, None
        self.stopped_at = station.clock()
        self._task.cancel()
        await asyncio.wait([self._task])
        if killed:
            station.storage._stack.close()
        else:
            await station.aclose()
            await station.storage.aclose()

    def check(self):
        if self.station and self._task.done():
            self._task.result()
