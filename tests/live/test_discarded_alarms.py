"""ACLs that discard alarms, on brokers that say so and on brokers that do not."""

from pathlib import Path

import pytest

import rig
from monitor.base.results import AlarmKind
from rig.faults import Only311

EXAMPLE_ACL = (Path(__file__).parents[2] / "docs/examples/acl").read_text()
FIRST_ACL = (Path(__file__).parents[1] / "first_release/acl").read_text()


class Guarded(rig.Mosquitto):
    """Bed1 logs in. Anonymous clients stand for the station."""

    def __init__(self, folder, acl):
        self._acl, passwords = folder / "acl", folder / "passwords"
        self._write(acl)
        rig.write_passwords(passwords, {"bed1": "s3cret"})
        access = f"allow_anonymous true\nacl_file {self._acl}\npassword_file {passwords}"
        super().__init__(folder, f"listener {{port}} {rig.HOST}\n{access}\n")

    def _write(self, acl):
        self._acl.write_text(f"topic read seizmon/#\n{acl}")

    def reload(self, acl):
        self._write(acl)
        self.read_settings_again()


def without(acl, channel):
    return "\n".join(line for line in acl.splitlines() if not line.endswith(f"%u/{channel}"))


@pytest.fixture
def bed_behind(needs_mosquitto, bare_bed, own, tmp_path):
    def run(acl, version):
        broker = own(Guarded(tmp_path, acl))
        subscriber = own(rig.Subscriber(broker.port))
        port = broker.port if version == "5" else own(Only311(broker.port)).port
        bed = bare_bed(port, username="bed1", password="s3cret")
        subscriber.first("status", state="monitoring")
        return bed, broker, subscriber

    return run


def complaints(subscriber):
    listed = (alarm for status in subscriber.all("status") for alarm in status["open_alarms"])
    return [alarm["message"] for alarm in listed if "ACL" in alarm["message"]]


@pytest.mark.parametrize(
    ("acl", "version"),
    [(EXAMPLE_ACL, "5"), (FIRST_ACL, "5"), (EXAMPLE_ACL, "3.1.1")],
    ids=["example-5", "first-5", "example-3.1.1"],
)
def test_discarded_alarms_are_named_kept_and_sent_once_the_acl_is_mended(bed_behind, acl, version):
    bed, broker, subscriber = bed_behind(without(acl, "alarm"), version)
    alarm_id = bed.seize()
    assert "alarms" in rig.wait_for(lambda: complaints(subscriber), "complaint", 30)[0]
    assert (len(bed.bed_alarms.outbox) >= 3, subscriber.all("alarm")) == (True, [])
    broker.reload(acl)
    subscriber.first("alarm", kind="broker_down", state="ended")
    rig.wait_for(lambda: not bed.bed_alarms.outbox, "empty outbox")
    states = [c["state"] for c in subscriber.changes() if c["alarm_id"] == alarm_id]
    assert states == ["raised", "ended"]


@pytest.mark.parametrize("version", ["5", "3.1.1"])
def test_the_first_releases_acl_still_works(bed_behind, version):
    bed, _, subscriber = bed_behind(FIRST_ACL, version)
    subscriber.first("alarm", alarm_id=bed.seize(), state="ended")
    rig.wait_for(lambda: not bed.bed_alarms.outbox, "empty outbox")
    assert not complaints(subscriber)


def test_watch_names_discarded_alarms_where_the_monitor_cannot_tell(bed_behind, start, caplog):
    bed, broker, subscriber = bed_behind(without(FIRST_ACL, "alarm"), "3.1.1")
    watch = start("watch", "--broker", broker.url)
    watch.says("bed1: monitoring")
    beats = len(subscriber.all("status"))
    rig.wait_for(lambda: len(subscriber.all("status")) > beats + 1, "heartbeat")
    bed.seize()
    watch.says("alarm topic is not getting through", 20)
    assert "Only `seizmon watch` can tell" in caplog.text


def test_a_refused_list_of_open_alarms_is_named(bed_behind):
    _, _, subscriber = bed_behind(without(EXAMPLE_ACL, "open"), "5")
    assert "list of open alarms" in rig.wait_for(lambda: complaints(subscriber), "complaint", 30)[0]


def test_an_old_broker_that_hangs_up_on_mqtt_5(bare_bed, broker, subscriber, own):
    bed = bare_bed(own(Only311(broker.port, politely=False)).port)
    subscriber.first("alarm", alarm_id=bed.seize(), state="ended")
    rig.wait_for(lambda: not bed.bed_alarms.outbox, "empty outbox")


def test_a_broker_that_knows_only_3_1_1(bare_bed, start):
    """Another monitor's embedded broker, which misreads a request for MQTT 5."""
    port = rig.free_port()
    start("demo", "--bed", "other", config=f"[mqtt]\nembedded_port = {port}").says("alarms go to")
    bed = bare_bed(port)
    bed.seize()
    rig.wait_for(lambda: not bed.bed_alarms.outbox, "empty outbox")
    assert bed.bed_alarms.problem(AlarmKind.BROKER_DOWN) is None
