import json
import math

import pytest

from monitor.alarms.bell import Bell
from monitor.alarms.lifecycle import AlarmBook
from monitor.base.errors import UserError
from monitor.base.results import AlarmChange, AlarmKind, Evidence
from monitor.base.settings.alarms import AlarmSettings, MqttSettings
from monitor.mqtt.connection import broker_from
from monitor.payloads.topics import check_bed
from support import alarm
from upkeep import write_schemas


@pytest.fixture
def sent():
    return []


@pytest.fixture
def book(sent):
    return AlarmBook("bed1", 10, (), sent.append)


def report(book, kind, active, **details):
    return book.apply(AlarmChange(AlarmKind(kind), active, 1.0, **details))


def test_a_seizure_latches_until_acknowledged(book, sent):
    raised = report(book, "seizure", True)
    report(book, "seizure", True)
    report(book, "seizure", False)
    assert [a.alarm_id for a in book.open_alarms] == [raised.alarm_id]
    for _ in range(2):
        book.acknowledge(raised.alarm_id, "nurse", 2.0)
    assert book.open_alarms == []
    assert [(a.seq, a.state) for a in sent] == [(11, "raised"), (12, "ended"), (13, "acknowledged")]


def test_a_technical_alarm_stays_open_exactly_as_long_as_its_cause(book):
    book.acknowledge(report(book, "stream_lost", True).alarm_id, "nurse", 2.0)
    assert len(book.open_alarms) == 1
    report(book, "stream_lost", False)
    assert book.open_alarms == []


def test_a_notice_that_waits_for_a_person_outlasts_its_cause_and_a_restart(book, sent):
    notice = report(book, "threshold", True, until_acknowledged=True)
    report(book, "threshold", False, until_acknowledged=True)
    book.end_all(1.0, "Stopped")
    restarted = AlarmBook("bed1", notice.seq, book.open_alarms, sent.append)
    assert restarted.open_alarms == sent == [notice]
    restarted.acknowledge(notice.alarm_id, "nurse", 2.0)
    assert (restarted.open_alarms, sent[-1].state, sent[-1].by) == ([], "ended", "nurse")


def test_such_a_notice_is_raised_anew_once_acknowledged(book):
    for _ in range(2):
        notice = report(book, "threshold", True, until_acknowledged=True)
        book.acknowledge(notice.alarm_id, "nurse", 2.0)
    assert book.open_alarms == []


def test_acknowledging_one_alarm_never_hides_the_next(book):
    first = report(book, "seizure", True)
    report(book, "seizure", False)
    second, minor = report(book, "seizure", True), report(book, "bad_signal", True)
    book.acknowledge(first.alarm_id, "nurse", 2.0)
    assert book.open_alarms == [second, minor]


def test_a_restart_keeps_seizures_open_and_ends_the_rest(sent):
    seizure = alarm()
    book = AlarmBook("bed1", 2, [seizure, alarm("overload", seq=2)], sent.append)
    assert [a.alarm_id for a in book.open_alarms] == [seizure.alarm_id]
    assert [(a.seq, a.state) for a in sent] == [(3, "ended"), (4, "ended")]


def test_nan_is_null(book):
    raised = report(book, "threshold", True, evidence={"psic_q": Evidence(1, math.nan, math.inf)})
    evidence = json.loads(raised.encode())["evidence"]
    assert evidence == {"psic_q": {"value": 1, "baseline": None, "threshold": None}}


def test_the_bell_repeats_pauses_for_a_time_and_rings_through_a_pause_for_a_new_alarm():
    bell = Bell(AlarmSettings(bell_every_s=5, audio_pause_s=20))
    assert [now for now in range(12) if bell.is_due(["a"], now)] == [0, 5, 10]
    bell.toggle_pause(12)
    assert bell.pause_left_s(17) == 15
    assert [now for now in range(12, 35) if bell.is_due(["a"], now)] == [32]
    bell.toggle_pause(35)
    assert bell.is_due(["a", "b"], 36)
    assert not bell.is_due([], 99)


@pytest.mark.parametrize("bed", ["a/b", "a+", "#", "", " ", "a\nb", "\x1b[2J", "x" * 65])
def test_bed_names_that_would_break_a_topic_are_refused(bed):
    with pytest.raises(UserError, match="bed name"):
        check_bed(bed)


@pytest.mark.parametrize(
    "url", ["mqtt://me:hunter2@127.0.0.1", "http://me:hunter2@127.0.0.1:80", "mqtt://127.0.0.1:x"]
)
def test_a_bad_url_is_refused_without_repeating_it(url):
    with pytest.raises(UserError, match="--broker") as caught:
        broker_from(url, MqttSettings())
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("name", write_schemas.MODELS)
def test_the_published_schemas_are_current(name):
    published = (write_schemas.FOLDER / f"{name}.json").read_text()
    assert json.loads(published) == json.loads(write_schemas.schema_text(name))
