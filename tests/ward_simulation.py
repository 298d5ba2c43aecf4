"""Real beds' alarms, journals and wards in one process, on a clock that skips every wait.

Only the broker, the network and the disk's failures are modelled. tests/live has the real ones.
"""

import asyncio
import selectors
import shutil
import sqlite3
from collections import Counter
from concurrent.futures import Future
from contextlib import asynccontextmanager, contextmanager
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace
from unittest.mock import patch

import aiomqtt

from monitor.alarms.journal import Journal
from monitor.alarms.reserve import Reserve
from monitor.base.results import AlarmChange, AlarmKind
from monitor.base.tasks import alongside
from monitor.live.bed_alarms import BedAlarms
from monitor.live.requests.admissions import Admissions
from monitor.live.requests.stay_file import StayFile
from monitor.mqtt.connection import Broker, BrokerError
from monitor.mqtt.eeg_sender import EegSender
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.status import StatusMessage

BED = "bed1"
LATENCY_S, TIMEOUT_S, WILL_DELAY_S = 0.01, 3.0, 15.0


class SkippingLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self.now = self.beds_ahead_s = 0.0
        selector = selectors.SelectSelector()
        selector.select = self._skip
        super().__init__(selector)

    def _skip(self, timeout):
        self.now += timeout
        return []

    def time(self):
        return self.now

    def run_in_executor(self, _executor, job, *args):
        done = self.create_future()
        try:
            done.set_result(job(*args))
        except Exception as error:
            done.set_exception(error)
        return done

    def _write_to_self(self):
        """No other thread exists to be woken."""


def stream_time_s():
    return 100.0 + round(asyncio.get_running_loop().time())


class Link:
    """One client's connection. A silent one carries nothing, and tells neither end."""

    def __init__(self, broker, host, identifier, will):
        self.broker, self.host, self.identifier, self.will = broker, host, identifier, will
        self.filters, self.inbox, self.state = set(), asyncio.Queue(), "up"

    async def _travel(self):
        await asyncio.sleep(TIMEOUT_S if self.state == "silent" else LATENCY_S)
        if self.state != "up":
            raise BrokerError("the connection is lost")

    async def deliver(self, topic, payload, retain=False):
        await self._travel()
        passed = self.broker.route(topic, payload, retain)
        await self._travel()
        return "not authorized" if self.broker.mqtt_5 and not passed else None

    async def publish(self, topic, payload, qos=0, retain=False):
        await self.deliver(topic, payload, retain)

    async def subscribe(self, wanted, qos=0):
        await self._travel()
        filters = [wanted] if isinstance(wanted, str) else [name for name, _ in wanted]
        self.filters.update(filters)
        for topic, payload in self.broker.retained.items():
            self.offer(topic, payload, True, filters)
        await self._travel()

    async def round_trip(self):
        await self._travel()

    def offer(self, topic, payload, retain, filters):
        is_bed = self.will is not None
        hidden = is_bed and self.broker.write_only and topic.endswith(("/alarm", "/open"))
        wanted = topic in filters or topic.replace(BED, "+") in filters
        if wanted and self.state == "up" and not hidden:
            fields = {"topic": aiomqtt.Topic(topic), "payload": payload.encode(), "retain": retain}
            self.inbox.put_nowait(SimpleNamespace(**fields))

    @property
    async def messages(self):
        while message := await self.inbox.get():
            yield message
        raise BrokerError("the connection is lost")

    def end(self, with_will=True):
        self.state = "closed"
        self.inbox.put_nowait(None)
        if self in self.broker.links:
            self.broker.links.remove(self)
            if self.will and with_will:
                self.broker.route(self.will.topic, self.will.payload, self.will.retain)


class ModelBroker:
    def __init__(self, mqtt_5, write_only):
        """`write_only` is an ACL that does not let a bed read its alarm and open topics."""
        self.mqtt_5, self.write_only, self.discards_alarms = mqtt_5, write_only, False
        self.links, self.retained, self.unreachable = [], {}, set()
        self.saved = {}
        self.subscriber_got = []
        """What a subscriber with a lasting session receives."""

    def route(self, topic, payload, retain):
        if topic.endswith("/alarm"):
            if self.discards_alarms:
                return False
            self.subscriber_got.append(AlarmMessage.model_validate_json(payload))
        if retain:
            self.retained[topic] = payload
        for link in self.links:
            link.offer(topic, payload, False, link.filters)
        return True

    def cut(self, host, silently):
        for link in [link for link in self.links if link.host == host]:
            if silently:
                link.state = "silent"
                asyncio.get_running_loop().call_later(WILL_DELAY_S, link.end)
            else:
                link.end()

    def restart(self, retained):
        """What is retained is "kept", "lost", or "as last saved", as after a crash."""
        for link in self.links.copy():
            link.end(with_will=False)
        self.retained = dict(
            {"kept": self.retained, "lost": {}, "as last saved": self.saved}[retained]
        )

    @asynccontextmanager
    async def connect(self, address, identifier=None, will=None, mqtt_5=False):
        await asyncio.sleep(LATENCY_S)
        if {address, address.host} & self.unreachable:
            raise BrokerError("it does not answer")
        for older in [link for link in self.links if identifier and link.identifier == identifier]:
            older.end()
        self.links.append(link := Link(self, address.host, identifier, will))
        try:
            yield link
            link.end(with_will=False)
        finally:
            if link.state == "up":
                link.end()


class Computer:
    """Its `disk` is one of these:

    ok
    full        nothing can grow, and SQLite opens only to read
    unreadable  the same, and SQLite does not open at all
    dead        not even a file's own bytes can be overwritten
    hung        writes wait
    """

    def __init__(self, folder, broker):
        self.folder, self.name, self._broker = folder, folder.name, broker
        self.disk, self.state, self.bed_alarms = "ok", "warming_up", None
        self._waiting, self._starts, self.eeg_parts = [], 0, Counter()
        self.stay_id, self.undoable, self.stay_is_stale = None, False, False

    def start(self, on_change):
        self._starts += 1
        self._address, self._journal = Broker(self.name, self._starts), Journal(self.folder)
        self.state, self._stop, self._waiting = "warming_up", asyncio.Event(), []
        with patch("monitor.mqtt.outbox.ThreadPoolExecutor", lambda *_: self._disk_thread()):
            stays = (stay_file := StayFile(self.folder)).read()
            bed_alarms = BedAlarms(BED, self._journal, self._address, self._status, stays=stays)
        self.bed_alarms, self.between_hops = bed_alarms, asyncio.Lock()
        self.admissions = Admissions(stay_file, bed_alarms, self)
        add = bed_alarms.outbox.add

        def add_and_tell(change):
            if bed_alarms is self.bed_alarms:
                on_change(change)
            add(change)

        bed_alarms.outbox.add = add_and_tell
        self._sender, self.eeg_parts = EegSender(BED, self._address), Counter()
        self._task = asyncio.create_task(
            self._run(bed_alarms, self._sender, self.admissions, self._stop)
        )

    def start_afresh(self, reason):
        for kind in (AlarmKind.SEIZURE, AlarmKind.PROLONGED_SEIZURE):
            self.bed_alarms.book.apply(AlarmChange(kind, False, stream_time_s(), reason))

    def take_stays(self, stays):
        self.bed_alarms.book.take_stays(stays, stream_time_s())

    def report(self, state):
        """At once, where a plain change of `state` waits for the next heartbeat."""
        self.state = state
        if self.bed_alarms:
            self.bed_alarms.outbox.changed.set()

    def send_eeg(self, alarm_id, number, payload):
        self._sender.offer((alarm_id, number), lambda: asyncio.sleep(0, payload))
        self.eeg_parts[alarm_id] += 1

    def _status(self):
        fields = {"state": self.state, "stream": self.name, "sends_eeg": True}
        return StatusMessage(bed=BED, open_alarms=(), **fields)

    async def _run(self, bed_alarms, sender, admissions, stop):
        async with bed_alarms.running(), alongside(sender.run(), admissions.run()):
            await stop.wait()

    def _disk_thread(self):
        waiting = self._waiting

        def submit(*job):
            waiting.append((future := Future(), *job))
            future.set_running_or_notify_cancel()
            self.set_disk(self.disk)
            return future

        return SimpleNamespace(submit=submit, shutdown=lambda wait: None)

    def set_disk(self, disk):
        self.disk = disk
        while self._waiting and disk != "hung":
            future, job, *args = self._waiting.pop(0)
            try:
                future.set_result(job(*args))
            except Exception as error:
                future.set_exception(error)

    def check(self):
        if self.bed_alarms and self._task.done():
            self._task.result()

    async def stop(self):
        self._stop.set()
        assert (await asyncio.wait([self._task], timeout=20))[0], "the monitor does not stop"
        self._task.result()
        self.kill(silently=False)

    def kill(self, silently):
        """Whatever the tasks do as they unwind reaches neither the disk nor the broker."""
        self.bed_alarms, self._waiting = None, []
        self._broker.unreachable.add(self._address)
        self._broker.cut(self.name, silently)
        self._journal.close()
        self._task.cancel()

    def lose(self, what):
        path = self.folder / "journal.sqlite"
        if what == "folder":
            shutil.rmtree(self.folder, ignore_errors=True)
        elif what == "moved" and path.exists():
            path.replace(self.folder / "moved.sqlite")
        elif what == "deleted":
            for part in self.folder.glob("journal.sqlite*"):
                part.unlink()


@contextmanager
def simulated(loop, broker, computers):
    """Points the product at the model broker, the skipping clock and the computers' disks."""
    real_connect, real_keep, real_note = sqlite3.connect, Reserve.keep, Reserve.note_seq

    real_store = StayFile.write

    def disk_of(path):
        return next((c.disk for c in computers if f"/{c.name}/" in str(path)), "ok")

    def connect_database(path, **options):
        def failing_when_full(action, *_):
            writes = action in (sqlite3.SQLITE_INSERT, sqlite3.SQLITE_DELETE)
            return sqlite3.SQLITE_DENY if writes and disk_of(path) != "ok" else sqlite3.SQLITE_OK

        disk = disk_of(path)
        if disk == "unreadable" or (disk in ("full", "dead") and "mode=ro" not in str(path)):
            raise sqlite3.OperationalError("disk I/O error")
        database = real_connect(path, cached_statements=0, **options)
        if disk != "hung":
            database.set_authorizer(failing_when_full)
        return database

    def unless_dead(write):
        def guarded(reserve, *args, **options):
            if disk_of(reserve._seq_path) != "dead":
                write(reserve, *args, **options)

        return guarded

    def store_stays(file, stays):
        """A full disk can still delete, and no other faulty one can."""
        computer = next(c for c in computers if c.folder == file._path.parent)
        if computer.disk in ("dead", "hung"):
            computer.stay_is_stale = file._path.exists() and file.read() != stays
            raise OSError("input/output error")
        computer.stay_is_stale = False
        if computer.disk == "ok":
            return real_store(file, stays)
        with patch("monitor.live.requests.stay_file.write_text", side_effect=OSError("no space")):
            return real_store(file, stays)

    async def speaks_mqtt_5(_):
        return broker.mqtt_5

    began = datetime(2030, 1, 1, tzinfo=UTC)
    calendar = SimpleNamespace(now=lambda _: began + timedelta(seconds=loop.time()))
    beds_calendar = SimpleNamespace(now=lambda _: calendar.now(_) + timedelta(0, loop.beds_ahead_s))
    with (
        patch.object(StayFile, "write", store_stays),
        patch("sqlite3.connect", connect_database),
        patch.multiple(Reserve, keep=unless_dead(real_keep), note_seq=unless_dead(real_note)),
        patch("monitor.mqtt.publisher.connect", broker.connect),
        patch("monitor.mqtt.publisher.speaks_mqtt_5", speaks_mqtt_5),
        patch.multiple(
            "monitor.mqtt.eeg_sender", connect=broker.connect, speaks_mqtt_5=speaks_mqtt_5
        ),
        patch("monitor.station.fetching.alarm_eeg.connect", broker.connect),
        patch("monitor.station.fetching.view_client.connect", broker.connect),
        patch(
            "monitor.station.notifications.notifier._RETRY_S", (0.25, 2.0)
        ),  # shrunk, as its settings are
        patch("monitor.mqtt.subscriber.connect", broker.connect),
        patch("monitor.mqtt.subscriber._LOG_EVERY_S", 5.0),  # which only saves time
        patch("monitor.payloads.fields.datetime", beds_calendar),
        patch("monitor.alarms.lifecycle.datetime", beds_calendar),
        patch("monitor.alarms.stays.datetime", beds_calendar),
        patch("monitor.ward.bed.datetime", calendar),
    ):
        yield
