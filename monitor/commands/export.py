"""`seizmon export`: the station's judged alarms as a folder that `evaluate` and `train` take."""

import argparse
import sqlite3
from contextlib import closing
from pathlib import Path

from monitor.base.errors import UserError
from monitor.base.text import say
from monitor.commands import options
from monitor.commands.files_in_use import despite_files_in_use


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help="new, or an earlier export")
    options.add_data_dir_option(parser, "the station's")
    parser.add_argument(
        "--free", action="store_true", help="then delete the exported EEG from the station"
    )


@despite_files_in_use
def run(args: argparse.Namespace) -> int:
    from monitor.station.records.database import FILE_NAME, open_database, station_folder
    from monitor.station.records.export import export

    source = station_folder(options.data_dir_from(args))
    if not (source / FILE_NAME).exists():
        raise UserError(f"no station has stored anything in {source}; give its --data-dir")
    try:
        with closing(open_database(source)) as database:
            done = export(database, args.folder, args.free)
    except sqlite3.Error as error:
        raise UserError(f"{source / FILE_NAME}: {error}") from None
    people = len({person for _, person in done.recordings})
    say(f"Wrote {args.folder}. Recordings: {len(done.recordings)}. People: {people}")
    for doubt in done.doubts:
        say(doubt)
    if done.of_unknown_patients:
        say(f"Recordings of unknown patients, listed under their bed: {done.of_unknown_patients}")
    if done.without_eeg:
        say(f"Alarms with no EEG here, whose verdicts are in verdicts.tsv only: {done.without_eeg}")
    return 0
