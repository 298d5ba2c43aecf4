import sys
import time

import numpy as np
import pytest

import rig
from monitor.live.baseline_file import FRESH_S


@pytest.fixture
def stored(monitor, tmp_path):
    """The baselines of a monitor that has been killed."""
    path = rig.wait_for(lambda: next(tmp_path.rglob("baselines.npz"), None), "baselines")
    monitor.kill()
    return path


def blind_s(start_monitor, subscriber, amplifier):
    """The stream time at which a new monitor is armed, to within a heartbeat."""
    earlier = {status["run_id"] for status in subscriber.all("status")}
    amplifier.speed = 5
    start_monitor(amplifier.name)
    armed = rig.wait_for(
        lambda: [
            s for s in subscriber.all("status", state="monitoring") if s["run_id"] not in earlier
        ],
        "arming",
    )
    return armed[0]["stream_time_s"]


def test_a_restart_resumes_within_15_s_and_sees_a_seizure(
    stored, start_monitor, subscriber, amplifier
):
    assert blind_s(start_monitor, subscriber, amplifier) <= 15
    amplifier.seize()
    assert subscriber.first("alarm", kind="seizure")["stream_time_s"] < 35


def test_another_source_of_the_same_name_warms_up(
    stored, start_monitor, subscriber, amplifier, own
):
    amplifier.close()
    other = own(rig.Amplifier(name=amplifier.name, source_id="another"))
    assert blind_s(start_monitor, subscriber, other) >= 39


@pytest.mark.parametrize("fault", ["old", "newer", "cut off"])
def test_baselines_that_cannot_be_trusted_are_learned_again(
    stored, start_monitor, subscriber, amplifier, fault
):
    with np.load(stored) as file:
        fields = dict(file)
    changed = {"old": {"saved_at": time.time() - FRESH_S - 1}, "newer": {"version": 2}}
    np.savez(stored, **fields | changed.get(fault, {}))
    if fault == "cut off":
        stored.write_bytes(stored.read_bytes()[:999])
    assert blind_s(start_monitor, subscriber, amplifier) >= 39


def test_baselines_are_stored_again_as_soon_as_a_lost_folder_is_made_anew(
    broker, subscriber, amplifier, own, tmp_path
):
    """The usual turn to store them is put off for good, so only the fault's end can."""
    script = (
        "import monitor.cli, monitor.live.baseline_file as file; "
        "file.SAVE_EVERY_S = 1e9; monitor.cli.main()"
    )
    where = ("--stream", amplifier.name, "--broker", broker.url, "--data-dir", tmp_path / "data")
    own(rig.Process(tmp_path / "log", sys.executable, "-c", script, "run", *where))
    path = rig.wait_for(lambda: next(tmp_path.rglob("baselines.npz"), None), "baselines")
    path.parent.replace(tmp_path / "moved")
    subscriber.first("alarm", kind="storage_failed", state="ended")
    assert rig.wait_for(path.exists, "new baselines")
