import os
from pathlib import Path

import pytest
from hypothesis import settings

import rig  # importing it confines LSL to 127.0.0.1, here and in child processes
from monitor.cli import main

SHARED = Path(__file__).resolve().parent.parent.parent / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
for variable in ("SEIZMON_MQTT_PASSWORD", "SEIZMON_MQTT_USERNAME"):
    os.environ.pop(variable, None)


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent: it is third-party material, not distributed")
    return SHARED / name


@pytest.fixture(scope="session")
def recordings():
    return shared("recordings")


@pytest.fixture(scope="session")
def formats():
    return shared("formats")


@pytest.fixture(scope="session")
def score_script():
    return shared("score.py")


@pytest.fixture
def own():
    """Takes charge of things with a close method, and closes them after the test."""
    owned = []
    yield lambda thing: owned.append(thing) or thing
    for thing in reversed(owned):
        thing.close()


@pytest.fixture(scope="session")
def needs_mosquitto():
    if rig.MOSQUITTO is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Mosquitto is not installed")


@pytest.fixture
def broker(needs_mosquitto, own, tmp_path):
    return own(rig.Mosquitto(tmp_path))


@pytest.fixture
def subscriber(broker, own):
    return own(rig.Subscriber(broker.port))


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and returns its exit code, stdout and stderr."""

    def run(*args):
        code = main([str(arg) for arg in args])
        return code, *capsys.readouterr()

    return run
