"""The small tables that lie beside a recording: BIDS and SzCORE events and channels."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from itertools import dropwhile
from pathlib import Path

from monitor.base.errors import UserError, about
from monitor.base.textfile import read_text
from monitor.sources.channels import Channel
from monitor.sources.files.dialect import is_units_row, split_rows

_BRAIN_TYPES = {"eeg", "seeg", "ecog", "dbs", "n/a", ""}


@dataclass(frozen=True)
class Table:
    delimiter: str
    columns: list[str]
    rows: list[tuple[int, dict[str, str]]]
    """Each row's line number, and its cells by column name."""


def recording_name(path: Path) -> str:
    """The file's name without its format's extension, or .gz."""
    return Path(path.stem).stem if path.suffix.lower() == ".gz" else path.stem


def sidecar_names(recording: Path, ending: str) -> list[str]:
    """In lower case. BIDS drops the _eeg or _ieeg of the recording's name."""
    name = recording_name(recording).lower()
    return [f"{stem}_{ending}" for stem in dict.fromkeys([name, re.sub(r"_i?eeg$", "", name)])]


def find_sidecar(recording: Path, ending: str) -> Path | None:
    beside = {path.name.lower(): path for path in recording.parent.iterdir()}
    return next((beside[n] for n in sidecar_names(recording, ending) if n in beside), None)


def read_named_columns(path: Path, needed: Collection[str]) -> Table:
    """The rows under the first line that names the needed columns, in any case or spacing."""
    lines = list(enumerate(read_text(path).split("\n"), 1))
    for delimiter in ("\t", ";", ",", "|", " "):
        rows = list(split_rows(lines, delimiter))
        for i, (_, cells) in enumerate(rows[:50]):
            columns = [re.sub(r"\(.*\)|\[.*\]|[\W_]", "", cell).lower() for cell in cells]
            if not set(needed) <= set(columns):
                continue
            if twice := [name for name in needed if columns.count(name) > 1]:
                raise UserError(f"two columns are named {twice[0]}")
            body = []
            for number, row in dropwhile(lambda row: is_units_row(row[1]), rows[i + 1 :]):
                if any(map(str.strip, row[len(columns) :])):
                    raise UserError(f"line {number} has more cells than the header")
                body.append((number, dict(zip(columns, map(str.strip, row), strict=False))))
            return Table(delimiter, columns, body)
    raise UserError(f"no header row names the columns {' and '.join(needed)}")


def apply_channels_table(recording: Path, channels: Sequence[Channel]) -> list[Channel]:
    """Object to the channels that BIDS channels.tsv calls bad, or something other than EEG."""
    path = find_sidecar(recording, "channels.tsv")
    if path is None:
        return list(channels)
    with about(path.name):
        rows = read_named_columns(path, ["name"]).rows
    objections = {}
    for _, row in rows:
        name = row.get("name", "").casefold()
        if row.get("status", "").lower() == "bad":
            objections[name] = f"marked bad in {path.name}"
        elif row.get("type", "").lower() not in _BRAIN_TYPES:
            objections[name] = f"its type in {path.name} is {row['type']}"
    return [replace(c, objection=objections.get(c.label.casefold(), c.objection)) for c in channels]
