import pytest

from monitor.base.settings.station import StationSettings
from monitor.payloads.status import StatusMessage
from monitor.station.notifications.escalation import Escalation, Timers
from monitor.ward.ward import Ward
from support import alarm


class Night:
    def __init__(self, **settings):
        self.now = 0
        self.ward = Ward("a broker", lambda: self.now)
        self.ward.problem = None
        self._settings = StationSettings(**settings)
        self._escalation = Escalation(self.ward, self._settings, Timers())

    def restart(self):
        self._escalation = Escalation(self.ward, self._settings, self._escalation.to_keep())

    def passes(self, seconds, state=None, *alarms):
        """What was told, by the second. Without a state, the bed is silent."""
        told = []
        for _ in range(seconds):
            if state:
                status = StatusMessage(bed="7", state=state, open_alarms=alarms)
                self.ward.receive("seizmon/7/status", status.encode().encode(), False)
            told += [(self.now, each.words) for each in self._escalation.due(self.now, 1)]
            self.now += 1
        return told


def test_an_alarm_is_told_once_unless_acknowledged_in_time():
    night, first, second = Night(), alarm(), alarm(seq=5)
    assert night.passes(50, "monitoring", first) == []
    answered = first.model_copy(update={"acknowledged": True, "seq": 2})
    words = "Bed 7: unacknowledged seizure alarm. Rhythmic discharge on T3"
    assert night.passes(500, "monitoring", answered, second) == [(110, words)]


@pytest.mark.parametrize(("lowest", "count"), [("low", 3), ("medium", 2), ("high", 1)])
def test_lesser_alarms_can_be_left_out(lowest, count):
    alarms = map(alarm, ("seizure", "overload", "bad_signal"))
    assert len(Night(notify_priority=lowest).passes(70, "monitoring", *alarms)) == count


def test_a_dark_bed_is_told_once_each_time_even_if_it_keeps_restarting():
    night = Night()
    assert night.passes(100, "warming_up") + night.passes(301, "monitoring") == []
    assert night.passes(100) == [(435, "Bed 7 is not being watched: stale")]
    assert night.passes(100, "offline") + night.passes(300, "monitoring") == []
    flapping = [night.passes(10, state) for state in ("offline", "warming_up") * 5]
    assert sum(map(len, flapping)) == 1


def test_dropouts_add_up_and_are_told_once_in_five_minutes_but_a_lasting_one_at_once():
    night, told = Night(), []
    for _ in range(20):
        told += night.passes(14, "no_signal") + night.passes(16, "monitoring")
    assert [at for at, _ in told] == [61, 361]
    assert [at for at, _ in night.passes(1000, "no_signal")] == [629]


def test_a_usual_start_and_a_rare_dropout_are_not_told():
    night = Night()
    told = night.passes(5, "no_signal") + night.passes(40, "warming_up")
    for _ in range(20):
        told += night.passes(100, "monitoring") + night.passes(5, "no_signal")
    assert told == []


@pytest.mark.parametrize("upset", ["link", "restart"])
def test_the_stations_own_breaks_start_no_wait_afresh(upset):
    night, seizure, told = Night(), alarm(), []
    for _ in range(6):
        told += night.passes(10, "no_signal", seizure)
        night.ward.problem = "it hangs up" if upset == "link" else night.restart()
        told += night.passes(2)
        night.ward.problem = None
    assert next(at for at, words in told if "not being watched" in words) == 29
    assert [at for at, words in told if "seizure" in words] == [60]


def test_a_link_that_keeps_breaking_is_told():
    night, told = Night(), []
    for _ in range(5):
        night.ward.problem = None
        told += night.passes(16, "monitoring")
        night.ward.problem = "it hangs up"
        told += night.passes(14)
    assert [(at, words[:23]) for at, words in told] == [(77, "The station sees no bed")]


def test_a_dark_bed_that_someone_has_acknowledged_is_not_told():
    night = Night()
    night.passes(5, "offline")
    night.ward.acknowledge(night.ward.beds["7"], None, "offline", "desk")
    assert night.passes(100) == []


def test_a_lost_broker_is_told_in_place_of_every_bed():
    night = Night()
    night.passes(1, "monitoring")
    night.ward.problem = "it hangs up"
    assert [words[:23] for _, words in night.passes(100)] == ["The station sees no bed"]
    night.ward.problem = None
    assert night.passes(2) + night.passes(100, "monitoring") == []


def test_a_test_names_the_target_that_fails_but_no_url(cli, webhook, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("no_proxy", "*")
    caplog.set_level("DEBUG")
    urls = tmp_path / "urls.txt"
    urls.write_text(f"# the ward's phone\r\n{webhook.url}\r\n", encoding="utf-16")
    said = [cli("station", "--notify-file", urls, "--test-notify")]
    webhook.status = 403
    said.append(cli("station", "--notify-file", urls, "--test-notify"))
    assert [(code, out[:20]) for code, out, _ in said] == [
        (0, "JSON (URL 1): sent\n"),
        (1, "JSON (URL 1): FAILED"),
    ]
    assert "This is a test" in webhook.taken[0]["message"]

    urls.write_text(f"nonsense://{webhook.SECRET}")
    said.append(cli("station", "--notify-file", urls, "--test-notify"))
    said.append(cli("station", "--notify-file", webhook.url, "--test-notify"))
    for setting in (f'notify_file = ["{webhook.url}"]', f'notify = "{webhook.url}"'):
        urls.write_text(f"[station]\n{setting}")
        said.append(cli("station", "--config", urls, "--test-notify"))
    assert [code for code, _, _ in said[2:]] == [2] * 4
    assert webhook.SECRET not in str(said) + caplog.text
