"""BrainVision, Nihon Kohden, Persyst, Nicolet, EEGLAB and FIF, through MNE."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from monitor.base.results import Floats
from monitor.sources.channels import Channel
from monitor.sources.files.contents import Contents, optional_reader, piece_bounds
from monitor.sources.recording import Annotation, ReadOptions, Span

_MICROVOLTS_PER_VOLT = 1e6
_BRAIN = {"eeg", "seeg", "ecog", "dbs"}
_READERS = {
    ".vhdr": "read_raw_brainvision",
    ".eeg": "read_raw_nihon",
    ".lay": "read_raw_persyst",
    ".data": "read_raw_nicolet",
    ".set": "read_raw_eeglab",
    ".fif": "read_raw_fif",
    ".gz": "read_raw_fif",
}


def _open(path: Path) -> Any:
    reader = _READERS[path.suffix.lower()]
    extra = {"ch_type": "eeg"} if reader == "read_raw_nicolet" else {}
    return getattr(optional_reader("mne").io, reader)(path, verbose="error", **extra)


def read_with_mne(path: Path, _options: ReadOptions) -> Contents:
    # Some readers print whatever the verbosity, even about the patient.
    with warnings.catch_warnings(action="ignore"), redirect_stdout(io.StringIO()):
        raw = _open(path)
    rate_hz = float(raw.info["sfreq"])
    channels = []
    for label, kind in zip(raw.ch_names, raw.get_channel_types(), strict=True):
        objection = "" if kind in _BRAIN else f"its type is {kind}"
        objection = "marked bad in the file" if label in raw.info["bads"] else objection
        channels.append(Channel(label, rate_hz, "uV", objection=objection))

    def read(positions: Sequence[int]) -> Iterator[Floats]:
        for start, stop in piece_bounds(raw.n_times, len(channels)):
            volts = raw.get_data(list(positions), start, stop, verbose="error")
            yield np.asarray(volts * _MICROVOLTS_PER_VOLT)

    notes = [
        Annotation(Span(note["onset"] - raw.first_time, note["duration"]), str(note["description"]))
        for note in raw.annotations
    ]
    return Contents(
        channels,
        raw.n_times / rate_hz,
        read,
        annotations=lambda: notes,
        started=raw.info["meas_date"],
    )
