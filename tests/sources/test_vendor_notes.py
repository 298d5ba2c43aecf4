"""Trouble with notes, in every format that can have it."""

import pytest
import vendor_files as files
from vendor_checks import IN_BYTES, WITH_NOTES, assert_signal, write
from vendor_files import cut, swap

from monitor.base.settings.marks import MarkWords
from monitor.sources.files.marks import find_marks
from monitor.sources.recording import Span
from support import info, read, spans


@pytest.mark.parametrize("name", [*IN_BYTES, "text"])
def test_notes_in_any_usual_code_page(tmp_path, name):
    for page, start, end in (
        ("cp932", "発作開始", "発作終了"),
        ("gbk", "发作开始", "发作结束"),
        ("cp949", "발작 시작", "발작 종료"),
        ("cp1251", "начало приступа", "конец приступа"),
        ("cp1252", "début de crise", "fin de crise"),
    ):
        path = write(name, tmp_path, ((3, start.encode(page)), (9, end.encode(page))))
        assert find_marks(read(path)[0]).seizures == (Span(3, 6),), page


def test_own_words_show_the_code_page_too(tmp_path):
    path = files.persyst(tmp_path, ((3, "κρίση".encode("cp1253")), (9, b"end")))
    assert find_marks(read(path)[0], MarkWords(onset=("κρίση",))).seizures == (Span(3, 6),)


@pytest.mark.parametrize("name", [name for name in WITH_NOTES if name not in ("edf", "text")])
def test_a_mark_beyond_the_end_gets_a_warning(tmp_path, cli, name):
    found = info(cli, write(name, tmp_path, ((40, b"sz onset"), (50, b"sz end"))))
    assert "from 40 s to 50 s does not lie within" in " ".join(found["warnings"])


COMPANIONS = {"brainvision": "a.vmrk", "nihon_kohden": "a.LOG", "blackrock": "a.nev"}
COMPANIONS |= {"neuralynx": "Events.nev", "mef": "a.mefd/LH1.timd/LH1.rdat"}


@pytest.mark.parametrize("name", COMPANIONS)
@pytest.mark.parametrize("harm", ["junk", "empty", "cut off"])
def test_a_bad_file_of_notes_costs_only_the_notes(tmp_path, cli, name, harm):
    path, notes = write(name, tmp_path), tmp_path / COMPANIONS[name]
    cut(notes, 11) if harm == "cut off" else notes.write_bytes(b"junk" * 5000 * (harm == "junk"))
    assert_signal(path)
    said = " ".join(info(cli, path)["warnings"])
    assert "known" in said or "no time could be read" in said


@pytest.mark.parametrize("name", ["a_channels.tsv", "a_events.tsv", "a.tse", "a_annotations.txt"])
def test_a_table_that_is_not_read_is_named(tmp_path, cli, name):
    (tmp_path / name).write_text("junk\n")
    assert name in info(cli, files.edf(tmp_path))["warnings"][0]


def test_marks_in_the_file_that_a_table_outranks_are_named(tmp_path, cli):
    (tmp_path / "a_events.tsv").write_text("onset\tduration\ttrial_type\n15\t5\tsz\n")
    found = info(cli, files.edf(tmp_path))
    assert spans(found["seizures"]) == [(15, 5)]
    assert "own marks at 3 s" in found["warnings"][0]


@pytest.mark.parametrize(
    ("name", "old", "new"), [("edf", b"+9\x14sz", b"?9\x14sz"), ("persyst", b"9,0,0", b"9:00,0,0")]
)
def test_a_note_without_a_time_is_quoted(tmp_path, cli, name, old, new):
    swap(path := write(name, tmp_path), old, new)
    assert "sz end" in info(cli, path)["warnings"][-1]
