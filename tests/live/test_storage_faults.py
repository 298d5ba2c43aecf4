"""Full and read-only disks, and journals that go missing."""

import json
import shutil
import threading
import time

import pytest

import rig
from monitor.alarms.journal import Journal, bed_folder, read_journal
from monitor.base.errors import UserError
from rig.faults import GuardedMosquitto
from rig.systems import needs_posix
from support import alarm


def open_seizures(status):
    return {a["alarm_id"] for a in status["open_alarms"] if a["kind"] == "seizure"}


def test_seizures_outlive_a_restart_on_a_full_disk(
    needs_mosquitto, small_disk, start, amplifier, own, tmp_path, cli
):
    broker = own(GuardedMosquitto(tmp_path, open="write"))  # so that only the disk can remember
    subscriber = own(rig.Subscriber(broker.port))
    earlier = Journal(bed_folder(small_disk.path, "bed1"))
    earlier.write([stored := alarm()], [stored.seq])
    earlier.close()
    small_disk.fill()
    where = ("--broker", broker.url, "--data-dir", small_disk.path)
    monitor = start("run", "--stream", amplifier.name, *where)
    assert open_seizures(subscriber.first("status", state="monitoring")) == {stored.alarm_id}

    amplifier.seize()
    unstored = subscriber.first("alarm", kind="seizure", state="raised")
    monitor.kill()
    amplifier.close()
    subscriber.first("status", state="offline")
    small_disk.fill()
    monitor.start()
    both = {stored.alarm_id, unstored["alarm_id"]}
    assert open_seizures(subscriber.first("status", time.monotonic(), state="no_signal")) == both
    assert unstored in json.loads(cli("log", "--data-dir", small_disk.path, "--json")[1])

    small_disk.free()
    subscriber.first("alarm", message="The journal is working again")
    monitor.stop()
    (earlier.path.parent / "reserve").unlink()
    restored = own(Journal(earlier.path.parent)).restore()
    assert {alarm.alarm_id for alarm in restored.open_alarms} == both


def test_seizures_return_when_an_unreadable_journal_can_be_read_again(
    bare_bed, broker, subscriber, tmp_path, monkeypatch
):
    def write_in_turn(*args):
        with turn:
            return write(*args)

    turn, write = threading.Lock(), Journal.write
    monkeypatch.setattr(Journal, "write", write_in_turn)
    earlier = Journal(bed_folder(tmp_path / "data", "bed1"))
    earlier.write([unsent := alarm()], [])
    earlier.close()
    (earlier.path.parent / "reserve").unlink(missing_ok=True)
    hidden = earlier.path.replace(tmp_path / "hidden")
    earlier.path.mkdir()
    bare_bed(broker.port)
    subscriber.first("alarm", kind="storage_failed", state="raised")
    with turn:  # or the bed may begin a new journal between the two
        earlier.path.rmdir()
        hidden.replace(earlier.path)
    subscriber.first("alarm", alarm_id=unsent.alarm_id, state="raised", within_s=20)
    subscriber.first("status")
    rig.wait_for(lambda: open_seizures(subscriber.all("status")[-1]), "open seizure", 20)


def test_a_monitor_that_has_lost_its_disk_takes_its_seizure_back_from_the_broker(
    bare_bed, broker, subscriber, cli
):
    first = bare_bed(broker.port, "lost")
    alarm_id = first.seize()
    subscriber.first("status", state="monitoring")
    first.close()
    subscriber.first("status", state="offline")
    began = time.monotonic()
    bare_bed(broker.port, "new")
    assert open_seizures(subscriber.first("status", began, state="monitoring")) == {alarm_id}
    assert cli("ack", "--broker", broker.url)[0] == 0


def test_watch_keeps_a_seizure_that_no_monitor_remembers(
    needs_mosquitto, bare_bed, watch_on_terminal, own, tmp_path
):
    broker = own(rig.Mosquitto(tmp_path, f"listener {{port}} {rig.HOST}\nallow_anonymous true"))
    first, watch = bare_bed(broker.port, "lost"), watch_on_terminal(broker.url)
    first.seize()
    watch.says("SEIZURE")
    broker.stop()
    first.close()
    watch.says("NO CONNECTION")
    broker.start()
    bare_bed(broker.port, "new")
    time.sleep(2.5)
    watch.forget_output()
    watch.says("SEIZURE: bed1 · 1 monitoring", 20)

    def answered():
        watch.type("a")
        time.sleep(0.5)
        return watch.output.count("1 monitoring") > watch.output.count("· 1 monitoring")

    rig.wait_for(answered, "dismissal")


def move(path):
    path.replace(path.parents[3] / "moved.sqlite")


LOSSES = {
    "moved": move,
    "deleted": lambda path: path.unlink(),
    "emptied": lambda path: path.write_bytes(b""),
    "log deleted": lambda path: path.with_name("journal.sqlite-wal").unlink(),
    "folder moved": lambda path: path.parents[2].replace(path.parents[3] / "elsewhere"),
}


@needs_posix("Windows lets nobody move, delete or empty an open journal")
@pytest.mark.parametrize("loss", LOSSES)
def test_a_journal_that_goes_is_written_anew_and_whole(
    bare_bed, broker, subscriber, tmp_path, loss
):
    path, bed = bed_folder(tmp_path / "data", "bed1") / "journal.sqlite", bare_bed(broker.port)
    before = bed.seize()
    subscriber.first("alarm", alarm_id=before, state="ended")
    LOSSES[loss](path)
    raised = subscriber.first("alarm", kind="storage_failed", within_s=20)
    subscriber.first("alarm", alarm_id=raised["alarm_id"], state="ended")
    with pytest.raises(UserError, match="another monitor"):
        Journal(path.parent)
    after = bed.seize()
    subscriber.first("alarm", alarm_id=after, state="ended")
    assert {before, raised["alarm_id"], after} <= {c.alarm_id for c in read_journal(path)}
    assert [change.seq for change in read_journal(path)][:6] == [1, 2, 3, 4, 5, 6]
    if loss == "moved":
        assert before in {change.alarm_id for change in read_journal(tmp_path / "moved.sqlite")}


@pytest.mark.parametrize("crashed", [False, True])
def test_log_reads_read_only_media(small_disk, tmp_path, cli, crashed):
    journal = Journal(bed_folder(tmp_path / "original", "bed1"))
    journal.write([change := alarm()], [])
    if not crashed:  # otherwise the change is still in SQLite's write-ahead log
        journal.close()
    left_out = shutil.ignore_patterns("*-shm", "reserve")
    shutil.copytree(tmp_path / "original", small_disk.path, ignore=left_out, dirs_exist_ok=True)
    journal.close()
    small_disk.make_read_only()
    code, listing, complaint = cli("log", "--data-dir", small_disk.path)
    assert (code, complaint) == (0, "")
    assert change.alarm_id in listing
