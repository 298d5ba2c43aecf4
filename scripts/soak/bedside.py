"""One bed of the soak, and the onlookers that judge it."""

import asyncio
import json
import sys
import threading
import time
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path

import rig
from monitor.alarms.journal import JOURNAL_NAME, bed_folder, read_journal
from monitor.base import tasks
from monitor.base.results import AlarmKind, MonitorState
from monitor.mqtt.connection import Broker
from monitor.mqtt.subscriber import follow
from monitor.payloads.alarms import AlarmMessage, Priority
from monitor.sources.simulator import SEIZURE_S
from monitor.ward.ward import Ward
from rig.faults import GuardedMosquitto, Only311, OnTerminal, SmallDisk

PAST_QUOTA_MB = 100
_QUIET_AFTER_SEIZURE_S = 30.0


class FalseGreenError(Exception):
    """A bed was shown as watched and well when it was not."""


class LostAlarmError(Exception):
    """An alarm did not arrive, or went away unanswered."""


class Station:
    """The ward that `watch` draws, looked at twenty times a second."""

    def __init__(self, port: int) -> None:
        self.state = "unknown"
        self.alarms: tuple[AlarmMessage, ...] = ()
        self.answered: set[str] = set()
        self.vanished: set[str] = set()
        """Seizures that stopped ringing though the soak had not acknowledged them."""
        self._closing = False
        self._thread = threading.Thread(target=lambda: tasks.run(self._watch(port)), daemon=True)
        self._thread.start()

    @property
    def troubles(self) -> list[AlarmMessage]:
        """The open alarms, but for notices."""
        return [alarm for alarm in self.alarms if alarm.kind is not AlarmKind.THRESHOLD]

    @property
    def is_green(self) -> bool:
        return self.state == MonitorState.MONITORING and not self.troubles

    async def _watch(self, port: int) -> None:
        broker = Broker(rig.HOST, port)
        ward, ringing = Ward(str(broker)), set[str]()
        async with tasks.alongside(follow(ward, broker)):
            while not self._closing:
                await asyncio.sleep(0.05)
                if bed := ward.beds.get("bed1"):
                    before = ringing
                    ringing = {a.alarm_id for a in bed.unacknowledged if a.priority == "high"}
                    self.vanished |= before - ringing - self.answered
                    self.alarms = bed.alarms
                    self.state = "unknown" if ward.problem else bed.state(time.monotonic())

    def close(self) -> None:
        self._closing = True
        self._thread.join()


class Bedside(ExitStack):
    """An amplifier, a monitor, a broker, a station and a subscriber that acknowledges seizures."""

    def __init__(
        self,
        folder: Path,
        channels: int,
        speed: float,
        *,
        small_disk: bool = False,
        old_broker: bool = False,
        on_terminal: bool = False,
        env: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__()
        self.folder, self.channels, self.speed, self.env = folder, channels, speed, env or {}
        self.data_dir = folder / "data"
        self.journal = bed_folder(self.data_dir, "bed1") / JOURNAL_NAME
        if small_disk:
            self.disk = self.enter_context(closing(SmallDisk(self.data_dir, 256)))
        self.broker = self.enter_context(closing(GuardedMosquitto(folder)))
        self.url = self.broker.url
        if old_broker:
            self.url = self.enter_context(closing(Only311(self.broker.port))).url
        self.subscriber = self.enter_context(closing(rig.Subscriber(self.broker.port)))
        self.station = self.enter_context(closing(Station(self.broker.port)))
        self.amplifier = self.enter_context(closing(rig.Amplifier(channels, speed)))
        args = ("--stream", self.amplifier.name, "--broker", self.url, "--data-dir", self.data_dir)
        (folder / "bed.toml").write_text(f"[eeg]\nsend = true\nquota_mb = {PAST_QUOTA_MB}\n")
        settings = ("--config", folder / "bed.toml")
        command = (folder / "run.log", sys.executable, "-m", "monitor", "run", *args, *settings)
        process = (OnTerminal if on_terminal else rig.Process)(*command, env=env)
        self.monitor = self.enter_context(closing(process))
        self.seizures = 0
        self._seized_at = self._calm_at_s = 0.0

    def must_be_running(self) -> None:
        if self.monitor.child.poll() is not None:
            raise RuntimeError(f"the monitor has quit: {self.monitor.output[-200:]}")

    def until_armed(self) -> None:
        """Acknowledges whatever seizure alarms a fault has left, such as one raised twice."""
        began = time.monotonic()

        def is_armed() -> bool:
            self.must_be_running()
            for alarm in self.station.alarms:
                if alarm.priority is Priority.HIGH and not alarm.acknowledged:
                    self._acknowledge(alarm.alarm_id)
            is_calm = self.amplifier.time_s >= self._calm_at_s and self.station.is_green
            return is_calm and bool(self.subscriber.all("status", began, state="monitoring"))

        rig.wait_for(is_armed, "return to monitoring", 180)

    def seize(self) -> None:
        self.seizures, self._seized_at = self.seizures + 1, time.monotonic()
        self._earlier_ids = {change["alarm_id"] for change in self.subscriber.all("alarm")}
        self._calm_at_s = self.amplifier.seize() + SEIZURE_S + _QUIET_AFTER_SEIZURE_S

    def _is_this_seizure(self, kind: str, alarm_id: str) -> bool:
        return kind == AlarmKind.SEIZURE and alarm_id not in self._earlier_ids

    def until_shown(self) -> None:
        """Until the station shows the latest seizure."""
        try:
            rig.wait_for(
                lambda: any(self._is_this_seizure(a.kind, a.alarm_id) for a in self.station.alarms),
                "seizure alarm at the station",
                30,
            )
        except TimeoutError as error:
            raise LostAlarmError(error) from None

    def acknowledge(self) -> None:
        """The latest seizure must have reached both onlookers, and must still be ringing."""

        def raised() -> list[rig.Payload]:
            changes = self.subscriber.all("alarm", self._seized_at, state="raised")
            return [c for c in changes if self._is_this_seizure(c["kind"], c["alarm_id"])]

        try:
            alarm_id = rig.wait_for(raised, "seizure alarm at the subscriber", 30)[0]["alarm_id"]
        except TimeoutError as error:
            raise LostAlarmError(error) from None
        self.until_shown()
        if self.station.vanished:
            raise LostAlarmError(f"seizures closed unacknowledged: {self.station.vanished}")

        def confirmed() -> list[rig.Payload]:
            self._acknowledge(alarm_id)
            return self.subscriber.all("alarm", self._seized_at, alarm_id=alarm_id, by="soak")

        rig.wait_for(confirmed, "acknowledgement")

    def _acknowledge(self, alarm_id: str) -> None:
        self.station.answered.add(alarm_id)
        ack = json.dumps({"alarm_id": alarm_id, "by": "soak"})
        self.subscriber.client.publish("seizmon/bed1/ack", ack, qos=1)
        time.sleep(0.3)

    def must_not_be_green(self, within_s: float, then_for_s: float) -> None:
        """Call it as a fault begins that leaves the bed unwatched."""
        try:
            rig.wait_for(lambda: not self.station.is_green, "warning at the station", within_s)
        except TimeoutError as error:
            raise FalseGreenError(error) from None
        until = time.monotonic() + then_for_s
        while time.monotonic() < until:
            if self.station.is_green:
                raise FalseGreenError("the station went back to green while the fault lasted")
            time.sleep(0.02)

    def audit(self) -> Counter[str]:
        """Stops the monitor. Every change in its journal must have arrived."""
        began = time.monotonic()
        self.monitor.stop()
        self.subscriber.first("status", began, state="offline")
        stored = [c.model_dump(mode="json", by_alias=True) for c in read_journal(self.journal)]
        ours = {change["alarm_id"] for change in stored}
        every = self.subscriber.changes()
        received = [c for c in every if c["alarm_id"] in ours or c["priority"] == Priority.HIGH]
        if sorted(received, key=lambda change: change["seq"]) != stored or self.station.vanished:
            raise LostAlarmError(
                f"{len(stored)} changes stored, {len(received)} received; "
                f"{len(self.station.vanished)} seizures closed unacknowledged"
            )
        counts = Counter(f"{c['kind']} alarms" for c in received if c["state"] == "raised")
        counts["seizures"], counts["changes stored and received"] = self.seizures, len(stored)
        counts["repeats"] = len(self.subscriber.all("alarm")) - len(every)
        counts["beds with changes out of order"] = int(stored != received)
        return counts
