"""What a subscriber concludes from messages that come late, twice or from a wrong clock."""

import json
from datetime import UTC, datetime, timedelta

import pytest

from monitor.alarms.bell import Bell
from monitor.base.errors import UserError
from monitor.base.settings.alarms import AlarmSettings
from monitor.mqtt.namesakes import Namesakes
from monitor.payloads.status import OpenAlarmsMessage, StatusMessage
from monitor.views.terminal import glyphs
from monitor.views.terminal.ward_view import WardView
from monitor.ward.seen import SeenListing
from monitor.ward.ward import Ward
from support import alarm


@pytest.fixture
def ward():
    ward = Ward("a broker")
    ward.problem = None
    return ward


@pytest.fixture
def view(ward):
    return WardView(ward, Bell(AlarmSettings()), "me")


def tell(ward, state="monitoring", alarms=(), retained=False, **fields):
    status = StatusMessage(bed="a", state=state, open_alarms=alarms, **fields)
    ward.receive("seizmon/a/status", status.encode().encode(), retained)


def banner_style(view):
    return view.render(80, 24).renderables[0].style


def test_the_top_line_is_not_green_while_a_bed_warms_up(ward, view):
    tell(ward, "warming_up")
    assert banner_style(view) != glyphs.GREEN
    tell(ward)
    assert banner_style(view) == glyphs.GREEN


@pytest.mark.parametrize("heard_before", [(), ("warming_up",)])
def test_a_retained_status_from_a_clock_that_is_ahead_is_no_sign_of_life(ward, heard_before):
    for state in heard_before:
        tell(ward, state)
    tell(ward, retained=True, time=datetime.now(UTC) + timedelta(hours=1))
    assert ward.bell_causes() == ["bed a: stale"]


def test_the_key_silences_only_the_trouble_that_was_on_screen(ward, view):
    tell(ward)
    view.render(80, 24)
    tell(ward, "offline")
    view.press("a")
    assert ward.bell_causes()
    view.render(80, 24)
    view.press("a")
    assert not ward.bell_causes()
    tell(ward)
    tell(ward, "offline")
    assert ward.bell_causes()


def test_an_older_list_that_a_crashed_broker_restores_closes_nothing(ward):
    tell(ward, alarms=[seizure := alarm(seq=5)], run_id="x", last_seq=5)
    older = OpenAlarmsMessage(bed="a", open_alarms=(), run_id="x", last_seq=4)
    ward.receive("seizmon/a/open", older.encode().encode(), True)
    assert ward.bell_causes() == [seizure.alarm_id]


def test_a_monitor_that_names_no_run_closes_a_seizure_only_until_it_restarts(ward):
    tell(ward, alarms=[alarm()])
    tell(ward)
    assert ward.bell_causes() == []
    tell(ward, alarms=[seizure := alarm()])
    tell(ward, "offline")
    tell(ward)
    assert ward.bell_causes() == [seizure.alarm_id]


def test_a_quick_restart_is_no_clash(ward):
    for run_id in "xxyy":
        tell(ward, run_id=run_id)
    assert ward.bell_causes() == []
    tell(ward, run_id="x")
    assert ward.bell_causes() == ["bed a: name_clash"]


def test_each_seizure_of_a_dead_bed_can_be_answered_and_stays_on_screen(ward, view):
    tell(ward, alarms=[alarm(seq=1), alarm(seq=2)], run_id="x", last_seq=2)
    tell(ward, "offline", run_id="x")
    for left in (1, 0):
        view.render(80, 24)
        view.press("a")
        assert len(ward.bell_causes()) == left
    assert "SEIZURE (answered here, unconfirmed)" in view.render(100, 24).renderables[2].plain


def test_a_seizure_rings_on_while_a_running_monitor_does_not_confirm_its_answer(ward, view):
    tell(ward, alarms=[seizure := alarm()], run_id="x", last_seq=1)
    tell(ward, "offline", run_id="x")
    view.render(80, 24)
    view.press("a")
    tell(ward, alarms=[seizure], run_id="y", last_seq=1)
    assert ward.bell_causes() == [seizure.alarm_id]


def test_an_empty_ward_and_an_endless_warm_up_ring():
    now = 0
    ward = Ward("a broker", lambda: now)
    ward.problem, causes = None, {}
    for now in range(200):
        if now >= 10:
            tell(ward, "warming_up")
        causes.setdefault(tuple(ward.bell_causes()), now)
    assert causes == {(): 0, ("no bed",): 6, ("bed a: not_ready",): 131}


def test_only_a_bed_that_is_gone_and_answered_can_be_retired(ward):
    tell(ward, alarms=[seizure := alarm()], run_id="x", last_seq=1)
    with pytest.raises(UserError, match="is running"):
        ward.retire(bed := ward.beds["a"], "me")
    tell(ward, "offline", run_id="x")
    with pytest.raises(UserError, match="acknowledge it first"):
        ward.retire(bed, "me")
    ward.acknowledge(bed, seizure, None, "me")
    ward.retire(bed, "me")
    assert not ward.beds


@pytest.mark.parametrize("retained", [False, True])
def test_a_retired_bed_comes_back_with_news_but_not_with_its_last_words(ward, retained):
    tell(ward, "offline", time=(died_at := datetime.now(UTC)))
    ward.retire(ward.beds["a"], "me")
    later = Ward("a broker")
    later.recall(ward.to_keep())
    tell(later, "offline", retained=retained, time=died_at)
    assert not later.beds
    tell(later, "offline", retained=retained, time=died_at + timedelta(hours=1))
    assert list(later.beds) == ["a"]


def test_a_flood_of_changes_is_cut_off_and_hides_no_seizure():
    news = []
    ward = Ward("a broker", lambda: 0, lambda _, change: news.append(change))
    for number in range(20_000):
        change = {"alarm_id": str(number), "kind": "overload"}
        ward.receive("seizmon/a/alarm", json.dumps(change).encode(), False)
    tell(ward, alarms=[seizure := alarm()], run_id="x", last_seq=1)
    assert (len(news) <= 2000, ward.bell_causes()[0]) == (True, seizure.alarm_id)
    assert "more alarms or messages" in ward.beds["a"].warning(0)


def test_a_monitor_does_not_repeat_a_kind_that_released_subscribers_would_refuse():
    alarms = [{"alarm_id": kind, "kind": kind} for kind in ("seizure", "low_oxygen")]
    namesakes = Namesakes(lambda _: False)
    namesakes.hear(SeenListing(open_alarms=alarms), False, 0)
    assert [each.kind for each in namesakes.carried] == ["seizure"]
