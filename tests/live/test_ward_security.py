"""Runs the Mosquitto configuration that the docs recommend."""

import http.client
import re
import shutil
import subprocess
from contextlib import closing
from pathlib import Path

import pytest
import trustme

import rig
from monitor.station.records.database import open_database
from rig.systems import needs_posix

TESTS = Path(__file__).parents[1]
EXAMPLES = TESTS.parent / "docs" / "examples"
PASSWORDS = {"bed1": "one-s3cret", "bed2": "two-s3cret", "station": "desk-s3cret"}


@pytest.fixture
def ward(needs_mosquitto, own, tmp_path):
    authority, stranger = trustme.CA(), trustme.CA()
    server = authority.issue_cert(rig.HOST)
    pems = {
        "ca.pem": authority.cert_pem,
        "other-ca.pem": stranger.cert_pem,
        "broker.pem": server.cert_chain_pems[0],
        "broker.key": server.private_key_pem,
        "client.pem": authority.issue_cert("client").private_key_and_cert_chain_pem,
        "other-client.pem": stranger.issue_cert("client").private_key_and_cert_chain_pem,
    }
    for name, pem in pems.items():
        pem.write_to_path(tmp_path / name)
    shutil.copy(EXAMPLES / "acl", tmp_path)
    rig.write_passwords(tmp_path / "passwords", PASSWORDS)

    def start(require_certificate="false"):
        config = (EXAMPLES / "mosquitto.conf").read_text()
        for documented, here in {
            "listener 8883": f"listener {{port}} {rig.HOST}",
            "/etc/mosquitto/seizmon": str(tmp_path),
            "/var/lib/mosquitto": str(tmp_path),
            "require_certificate false": f"require_certificate {require_certificate}",
        }.items():
            assert documented in config
            config = config.replace(documented, here)
        return own(rig.Mosquitto(tmp_path, config))

    return start


@pytest.fixture
def login(start, tmp_path):
    def run(broker, user, *args, password=None, ca="ca.pem", certificate=None):
        config = f"[mqtt]\nca_file = '{tmp_path / ca}'\n"
        config += f"cert_file = '{tmp_path / certificate}'\n" if certificate else ""
        url = f"mqtts://{user}@{rig.HOST}:{broker.port}"
        env = {"SEIZMON_MQTT_PASSWORD": password or PASSWORDS[user]}
        return start(*args, "--broker", url, config=config, env=env)

    return run


def test_a_bed_reports_and_only_the_station_acknowledges(ward, login, amplifier, tmp_path):
    broker = ward()
    monitor = login(broker, "bed1", "run", "--stream", amplifier.name, "--data-dir", tmp_path)
    station, neighbour = login(broker, "station", "watch"), login(broker, "bed2", "watch")
    station.says("bed1: monitoring")
    amplifier.seize()
    station.says("seizure raised")
    seizure = re.search(r"seizure raised.*\[(\w+)\]", station.output)[1]
    assert login(broker, "bed2", "ack", seizure).child.wait(60) == 2
    assert login(broker, "station", "ack", seizure).child.wait(60) == 0
    neighbour.says("Connected")
    assert "bed1" not in neighbour.output
    assert "broker_down" not in monitor.output
    assert "s3cret" not in monitor.output + station.output


@pytest.mark.parametrize("acl", [EXAMPLES / "acl", *sorted(TESTS.glob("*_release/acl"))])
def test_eeg_and_requests_go_where_the_acl_allows_and_cost_no_alarm(
    ward, login, amplifier, tmp_path, acl
):
    shutil.copy(acl, tmp_path)
    broker, port = ward(), rig.free_port()
    args = ("run", "--stream", amplifier.name, "--data-dir", tmp_path, "--send-eeg")
    monitor = login(broker, "bed1", *args)
    station = login(broker, "station", "station", "--port", port, "--data-dir", tmp_path)
    station.says("bed1: monitoring")
    amplifier.seize()
    station.says("seizure ended")
    if "eeg" in acl.read_text():
        with closing(open_database(tmp_path / "station")) as records:
            rig.wait_for(lambda: records.execute("SELECT id FROM eeg WHERE last").fetchall(), "EEG")
    else:
        monitor.says("refuses this bed's EEG")
    declaring = login(broker, "station", "baseline", "--bed", "bed1")
    with closing(http.client.HTTPConnection(rig.HOST, port)) as link:
        link.request("GET", "/api/view?bed=bed1&hours=1")
        said = link.getresponse().read().decode()
    assert ("unwatched" if "look" in acl.read_text() else "ACL allows seizmon/bed1/look") in said
    declaring.says("has taken" if "request" in acl.read_text() else "ACL lets this user write")
    assert "broker_down" not in monitor.output


def test_a_monitor_whose_alarms_the_acl_discards_says_so_and_keeps_them(
    ward, login, amplifier, tmp_path
):
    broker = ward()
    args = ("run", "--stream", amplifier.name, "--data-dir", tmp_path)
    station, mistaken = login(broker, "station", "watch"), login(broker, "bed2", *args)
    mistaken.says("monitoring at")
    amplifier.seize()
    mistaken.says("seizure raised")
    mistaken.says("ACL")
    mistaken.stop()
    assert "wait for the next start" in mistaken.output
    assert "bed1" not in station.output


@pytest.mark.parametrize(
    ("mistake", "named"),
    [
        ({"password": "wrong-s3cret", "certificate": "client.pem"}, "wrong user name or password"),
        ({"ca": "other-ca.pem"}, "certificate is not trusted"),
        ({}, "client certificate"),
        ({"certificate": "other-client.pem"}, "client certificate"),
        ({"certificate": "client.pem"}, "no open alarm"),
    ],
)
def test_a_wrong_password_or_certificate_is_named(ward, login, mistake, named):
    attempt = login(ward(require_certificate="true"), "station", "ack", **mistake)
    assert attempt.child.wait(60) == 2
    assert named in attempt.output
    assert "s3cret" not in attempt.output


def test_a_password_file(ward, start, tmp_path):
    (tmp_path / "password").write_bytes(b"desk-s3cret\r\n")
    config = f"[mqtt]\nusername = 'station'\npassword_file = '{tmp_path}/password'\n"
    config += f"ca_file = '{tmp_path}/ca.pem'"
    start("watch", "--broker", f"mqtts://{rig.HOST}:{ward().port}", config=config).says("Connected")


@needs_posix("the steps are systemd's")
def test_the_documented_service_steps_give_a_unit_that_runs(ward, login, own, tmp_path):
    """Runs the steps under a scratch root, then the unit's command as systemd would."""
    broker, root = ward(), tmp_path / "root"
    section = (EXAMPLES.parent / "ward.md").read_text().partition("## As a service")[2]
    steps = section.partition("```sh\n")[2].partition("```")[0].replace(" /etc/", f" {root}/etc/")
    (root / "etc/systemd/system").mkdir(parents=True)
    (tmp_path / "docs").symlink_to(EXAMPLES.parent)
    shell = f"""
        sudo() {{ [ "$1" = systemctl ] || "$@"; }}
        sudoedit() {{
            sed -i.old -e s/change-me/{PASSWORDS["bed1"]}/ \\
                -e s/broker.example:8883/{rig.HOST}:{broker.port}/ "$@"
        }}
    """
    subprocess.run(["bash", "-ec", shell + steps], cwd=tmp_path, check=True)

    def rooted(path):
        path.write_text(path.read_text().replace("/etc/seizmon", f"{root}/etc/seizmon"))
        return path.read_text()

    def assignments(text):
        lines = text.replace("\\\n", "").splitlines()
        return dict(line.split("=", 1) for line in lines if "=" in line and line[0] != "#")

    text = rooted(root / "etc/systemd/system/seizmon@.service")
    unit = assignments(text.replace("%i", "bed1").replace("%S", f"{root}/var/lib"))
    _, *args = unit["ExecStart"].split()
    secrets, settings = Path(unit["EnvironmentFile"]), Path(args[args.index("--config") + 1])
    assert not secrets.stat().st_mode & 0o077
    rooted(settings)
    for needed in (settings, settings.parent, settings.with_name("ca.pem")):
        assert needed.stat().st_mode & 0o004, "the unit runs as a user of its own"
    own(rig.seizmon(tmp_path / "unit.log", *args, env=assignments(secrets.read_text())))
    login(broker, "station", "watch").says("bed1: no_signal")
