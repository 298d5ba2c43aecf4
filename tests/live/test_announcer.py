import asyncio
import threading
from contextlib import closing
from dataclasses import replace

import pytest

from monitor.alarms.journal import Journal
from monitor.base import tasks
from monitor.base.chunk import Chunk
from monitor.base.results import AlarmChange, AlarmKind
from monitor.base.settings.file import Settings
from monitor.engine.engine import Engine
from monitor.engine.onset.estimate import Estimator
from monitor.live.announcer import Announcer
from monitor.live.bed_alarms import BedAlarms
from monitor.mqtt.connection import Broker
from monitor.sources.simulator import simulated_layout
from support import eeg, steps_of

SIGNAL = eeg(130, [65])


def changes_of(folder, at_its_end):
    """The changes of one seizure. `at_its_end` is called with the step in which it ends."""

    async def run():
        told, engine = [], Engine(simulated_layout(len(SIGNAL)), Settings(), onsets=False)
        with closing(Journal(folder)) as journal:
            announcer = Announcer(BedAlarms("bed1", journal, Broker("none", 1), None, told.append))
            announcer.use(engine)
            for step in engine.feed(Chunk(SIGNAL)):
                if any(not change.active for change in step.changes):
                    await at_its_end(announcer, step, told)
                    break
                await announcer.announce(step, lambda _: None)
        return told

    return tasks.run(run())


def test_no_alarm_waits_for_an_onset_and_the_end_still_carries_it(tmp_path, monkeypatch):
    may_finish, estimate = threading.Event(), Estimator.__call__
    (offline,) = (c.onset for step in steps_of(SIGNAL) for c in step.changes if c.onset)
    monkeypatch.setattr(Estimator, "__call__", lambda *a: may_finish.wait(60) and estimate(*a))

    async def raise_others(announcer, step, told):
        others = [AlarmChange(kind, True, step.time_s, "Next") for kind in list(AlarmKind)[:3]]
        await announcer.announce(replace(step, changes=(*step.changes, *others)), lambda _: None)
        assert [change.state for change in told] == ["raised"] * 4
        may_finish.set()
        while len(told) < 5:  # noqa: ASYNC110
            await asyncio.sleep(0.01)

    first, second, *_, ended = changes_of(tmp_path, raise_others)
    assert (second.kind, ended.alarm_id, ended.state) == ("seizure", first.alarm_id, "ended")
    assert ended.onset_s == offline.time_s


@pytest.mark.parametrize("fails", [False, True])
def test_a_stop_ends_the_seizure_even_if_its_estimate_fails(tmp_path, monkeypatch, caplog, fails):
    if fails:
        monkeypatch.setattr(Estimator, "__call__", lambda *_: 1 / 0)

    async def stop(announcer, step, told):
        await announcer.announce(step, lambda _: None)
        announcer.finish()
        assert told[-1].state == "ended"

    ended = changes_of(tmp_path, stop)[-1]
    assert (ended.onset_s is None, "not estimated" in caplog.text) == (fails, fails)
