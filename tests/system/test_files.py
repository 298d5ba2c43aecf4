"""Names, paths and open files: real on Windows, and with its refusals mocked elsewhere."""

import json
import os
import sys
from contextlib import ExitStack, closing
from pathlib import Path, PurePosixPath, PureWindowsPath
from types import SimpleNamespace

import pytest

from monitor.alarms import journal_format
from monitor.alarms.journal import Journal, bed_folder
from monitor.archive.processes import process_pool
from monitor.base.atomic import passing_over_files_in_use, write_text
from monitor.station.records.database import open_database
from monitor.system import files
from rig.systems import ON_WINDOWS, as_on_windows, needs_posix, needs_windows, open_in_a_viewer
from support import alarm, eeg, write_edf


@pytest.fixture
def windows_names(monkeypatch):
    def exists_in_any_case(path):
        path = Path(path)
        beside = path.parent.iterdir() if path.parent.is_dir() else ()
        return path.name.lower() in {other.name.lower() for other in beside}

    if not ON_WINDOWS:
        monkeypatch.setattr(os.path, "lexists", exists_in_any_case)
    with as_on_windows():
        yield


def write_journal(folder, bed):
    with closing(Journal(folder)) as journal:
        journal.write([alarm(bed=bed)], [])


def beds_logged(cli, data_dir, *flags):
    code, out, error = cli("log", "--data-dir", data_dir, "--json", *flags)
    assert code == 0, error
    return [change["bed"] for change in json.loads(out)]


@pytest.mark.parametrize(
    "beds", [("A1", "a1"), ("a1", "A1"), ("AUX", "aux", "COM1", "nul", "Lpt9")]
)
def test_every_bed_has_a_journal_of_its_own(windows_names, tmp_path, cli, beds):
    for bed in beds:
        write_journal(bed_folder(tmp_path, bed), bed)
    names = {path.name.lower() for path in (tmp_path / "beds").iterdir()}
    assert (len(names), names & {"aux", "com1", "nul", "lpt9"}) == (len(beds), set())
    assert [beds_logged(cli, tmp_path, "--bed", bed) for bed in beds] == [[bed] for bed in beds]


def test_folders_of_earlier_releases_are_found_and_none_changes_hands(windows_names, tmp_path, cli):
    write_journal(tmp_path / "beds/A1", "A1")
    assert bed_folder(tmp_path, "A1").name == "A1"
    assert cli("log", "--data-dir", tmp_path, "--bed", "a1")[0] == 2
    write_journal(bed_folder(tmp_path, "a1"), "a1")
    (tmp_path / "beds/A1").rename(tmp_path / "retired")
    assert beds_logged(cli, tmp_path, "--bed", "a1") == ["a1"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs a file system that tells case apart")
def test_on_linux_every_folder_is_named_as_its_bed(tmp_path):
    for bed in ("A1", "a1", "AUX"):
        write_journal(bed_folder(tmp_path, bed), bed)
    assert {path.name for path in (tmp_path / "beds").iterdir()} == {"A1", "a1", "AUX"}


def test_a_journal_is_read_whatever_its_path_holds(tmp_path, cli):
    data_dir = tmp_path / ("Łódź 100% #1&a=b" + "?" * (not ON_WINDOWS))
    write_journal(bed_folder(data_dir, "7"), "7")
    prefixed = f"\\\\?\\{data_dir}" if ON_WINDOWS else f"/{data_dir}"
    assert beds_logged(cli, data_dir) == beds_logged(cli, prefixed, "--bed", "7") == ["7"]


@needs_windows
def test_a_share_is_no_host_to_sqlite():
    uri = files.sqlite_uri(Path(r"\\server\share\journal.sqlite"))
    assert uri == "file:%5C%5Cserver%5Cshare%5Cjournal.sqlite"


def test_a_file_in_use_is_named_and_left_whole(tmp_path):
    write_text(table := tmp_path / "seizures.csv", "old")
    with open_in_a_viewer(table), pytest.raises(OSError, match="open in another program") as caught:
        write_text(table, "new")
    assert str(caught.value).startswith(f"{table} is open")
    assert [(path, path.read_text()) for path in tmp_path.iterdir()] == [(table, "old")]


def test_a_file_in_use_can_cost_only_itself(tmp_path):
    write_text(table := tmp_path / "seizures.csv", "old")
    with open_in_a_viewer(table), passing_over_files_in_use() as in_use:
        write_text(table, "new")
        write_text(tmp_path / "index.html", "new")
    assert (list(in_use), (tmp_path / "index.html").read_text()) == ([table], "new")


def test_a_short_look_at_a_file_is_waited_for(tmp_path, monkeypatch):
    write_text(path := tmp_path / "a.json", "old")
    with ExitStack() as scanner:
        scanner.enter_context(open_in_a_viewer(path))
        monkeypatch.setattr(files, "time", SimpleNamespace(sleep=lambda _: scanner.close()))
        write_text(path, "new")
    assert path.read_text() == "new"


def test_wildcards_are_expanded_where_the_shell_does_not(tmp_path, cli, monkeypatch):
    for name in ("b.edf", "a.edf", "C.edf"):
        write_edf(tmp_path / "rec [1]" / name, eeg(12, channels=1))
    (tmp_path / "rec [1]/._a.edf").write_text("as macOS leaves on a memory stick")
    monkeypatch.chdir(tmp_path)
    with as_on_windows():
        code, out, _ = cli("analyze", Path("rec [1]/*.edf"), "--out", "out")
        assert (code, [line[0] for line in out.splitlines()]) == (0, ["C", "a", "b"])
        assert cli("info", tmp_path / "rec*/a.ed?")[0] == 0
        assert "3 files match this; name one" in cli("info", tmp_path / "*/*.edf")[2]
        assert "*.bdf: no file or folder matches" in cli("analyze", "*.bdf", "--out", "out")[2]
        if ON_WINDOWS:
            assert cli("info", f"\\\\?\\{tmp_path}\\rec [1]\\a.edf")[0] == 0
            assert cli("info", f"\\\\?\\{tmp_path}\\rec [1]\\a.*")[0] == 0


def test_paths_sort_alike_on_every_system():
    names = ["a/z", "B", "a-b", "_c", "a/Z"]
    in_order = sorted(map(PureWindowsPath, names), key=files.name_order)
    assert [p.as_posix() for p in in_order] == list(map(str, sorted(map(PurePosixPath, names))))


def test_any_number_of_jobs_can_be_asked_for():
    with process_pool(62) as pool:
        assert pool.submit(abs, -1).result() == 1


def test_records_ask_for_the_flush_that_macos_needs(tmp_path):
    for database in (journal_format.open_to_write(tmp_path / "j"), open_database(tmp_path)):
        with closing(database):
            assert database.execute("PRAGMA fullfsync").fetchone()[0] == 1


@needs_posix("it mocks fcntl")
@pytest.mark.parametrize("is_supported", [True, False])
def test_on_macos_a_file_is_flushed_past_the_drive_s_cache(monkeypatch, tmp_path, is_supported):
    calls = []

    def fcntl(_descriptor, command):
        calls.append(command)
        if not is_supported:
            raise OSError("not on this file system")

    monkeypatch.setattr(files, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setitem(sys.modules, "fcntl", SimpleNamespace(fcntl=fcntl, F_FULLFSYNC="full"))
    monkeypatch.setattr(os, "fsync", lambda _: calls.append("plain"))
    write_text(tmp_path / "a", "")
    assert calls == ["full"] + ["plain"] * (not is_supported)
