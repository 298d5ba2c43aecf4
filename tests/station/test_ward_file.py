import asyncio

from monitor.station.ward_file import Saved, WardFile
from monitor.ward.saved import SavedWard

ONE_BED = Saved(ward=SavedWard(beds={"7": []}))


def test_a_damaged_list_of_beds_is_set_aside_and_owned_up_to(tmp_path):
    (tmp_path / "ward.json").write_text("{")
    file = WardFile(tmp_path)
    assert (file.load(), (tmp_path / "ward.unreadable").read_text()) == (Saved(), "{")
    assert "Check that every bed is shown" in file.problems[0]


def test_a_list_that_cannot_be_written_says_so_until_it_can(tmp_path):
    file = WardFile(tmp_path)
    (tmp_path / "ward.json").mkdir()
    asyncio.run(file.save(ONE_BED))
    assert "A restart would forget beds" in file.problems[0]
    (tmp_path / "ward.json").rmdir()
    asyncio.run(file.save(ONE_BED))
    assert (file.problems, WardFile(tmp_path).load()) == ([], ONE_BED)
