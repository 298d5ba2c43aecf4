"""`seizmon log`: list or export alarm journals."""

import argparse
import csv
import json
import sys
from collections.abc import Iterable, Sequence

from monitor.alarms.journal import JOURNAL_NAME, bed_folder, read_journal
from monitor.alarms.stays import Stays
from monitor.base.errors import UserError
from monitor.base.text import csv_safe, say
from monitor.commands import options
from monitor.payloads.alarms import AlarmMessage, describe
from monitor.payloads.topics import check_bed
from monitor.system.files import name_order

_COLUMNS = "bed seq time alarm_id kind state priority stream_time_s channels message by evidence"
_COLUMNS += " confidence stay patient"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--bed", metavar="ID", help="default: every bed in the data folder")
    options.add_data_dir_option(parser)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print the payloads as a JSON array")
    form.add_argument("--csv", action="store_true", help="print CSV")


def _latest_stays(changes: Iterable[AlarmMessage]) -> Stays:
    """A code may have been corrected since a change was journalled."""
    stays = sorted((change.stay for change in changes if change.stay), key=lambda s: s.revision)
    return Stays(tuple({stay.id: stay for stay in stays}.values()))


def _write_csv(changes: Sequence[AlarmMessage]) -> None:
    stays = _latest_stays(changes)
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(_COLUMNS.split())
    for change in changes:
        cells = change.model_dump(mode="json")
        cells |= {"channels": ",".join(change.channels), "evidence": json.dumps(cells["evidence"])}
        stay = stays.latest(change.stay)
        cells |= {"stay": stay and stay.id, "patient": stay and stay.patient}
        row = (cells[column] for column in _COLUMNS.split())
        writer.writerow(csv_safe(cell) if isinstance(cell, str) else cell for cell in row)


def run(args: argparse.Namespace) -> int:
    data_dir = options.data_dir_from(args)
    paths = sorted(data_dir.glob(f"beds/*/{JOURNAL_NAME}"), key=name_order)
    if args.bed is not None:
        folder = bed_folder(data_dir, check_bed(args.bed))
        paths = [path for path in paths if path.parent.name == folder.name]
    if not paths:
        raise UserError(f"no journal was found in {data_dir}; check --data-dir and --bed")
    changes = (change for path in paths for change in read_journal(path))
    if args.csv:
        _write_csv(list(changes))
    elif args.json:
        print(json.dumps([c.model_dump(mode="json", by_alias=True) for c in changes], indent=1))
    else:
        for change in changes:
            say(f"{change.time:%Y-%m-%dT%H:%M:%SZ} {change.bed} #{change.seq} {describe(change)}")
    return 0
