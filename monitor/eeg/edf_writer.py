"""Writes signal of any rate, unit and labels as an EDF+ file that the common readers agree on."""

import math
import unicodedata
from collections.abc import Sequence
from datetime import datetime

import edfio
import numpy as np
from numpy.typing import NDArray

from monitor.base.chunk import Layout
from monitor.base.text import printable
from monitor.eeg.units import in_edf_unit, largest_real_value

_MAX_MISSING_NOTES = 50
_MAX_RECORD_VALUES = 4_000_000  # EDFlib refuses records above 10 MB
_HEADER_BYTES_PER_SIGNAL = 256
_LABEL_WIDTH = 16
_YEARS = range(1985, 2085)
_NOTES_LABEL = "EDF Annotations"


def _ascii(text: str, width: int) -> str:
    plain = unicodedata.normalize("NFKD", printable(text)).encode("ascii", "ignore").decode()
    return plain[:width].strip()


def _labels(names: Sequence[str]) -> list[str]:
    """Cut to what EDF holds. Readers rename repeats, so any that then clash get their position."""
    labels: list[str] = []
    for number, name in enumerate(names, 1):
        label = _ascii(name, _LABEL_WIDTH) or f"Ch{number}"
        if label in (*labels, _NOTES_LABEL):
            label = f"{label[: _LABEL_WIDTH - 5]}#{number}"
        labels.append(label)
    return labels


def _range_of(values: NDArray[np.float64]) -> tuple[float, float]:
    """Rounded outwards to eight characters, with no exponent."""
    low, high = float(values.min()), float(values.max())
    digits = len(str(int(max(-low, high))))
    steps = 10 ** min(max(6 - digits, 0), 4)
    bottom = math.floor(low * steps)
    return bottom / steps, max(math.ceil(high * steps), bottom + 1) / steps


def _signal(values: NDArray[np.float64], rate_hz: float, label: str, unit: str) -> edfio.EdfSignal:
    known = np.isfinite(values)
    values = np.where(known, values, np.median(values[known]) if known.any() else 0.0)
    values, unit = in_edf_unit(values, unit)
    low, high = _range_of(values)
    return edfio.EdfSignal(
        values.clip(low, high),
        rate_hz,
        label=label,
        physical_dimension=_ascii(unit, 8),
        physical_range=(low, high),
    )


def _record_shape(layout: Layout) -> tuple[int, float]:
    """The samples and seconds of a data record. EDF gives a rate only as their ratio.

    It is the one of half a second to a second whose length six decimals spell best.
    """
    most = min(math.floor(layout.rate_hz), _MAX_RECORD_VALUES // len(layout.labels))
    counts = np.arange(most, most // 2, -1)
    lengths_s = counts / layout.rate_hz
    best = np.abs(lengths_s.round(6) / lengths_s - 1).round(12).argmin()
    return int(counts[best]), round(float(lengths_s[best]), 6)


def _with_exact_onsets(edf: edfio.Edf) -> bytearray:
    """edfio writes a record's onset with its rounding noise, which EDFlib takes for a gap."""
    data = bytearray(edf.to_bytes())
    header = _HEADER_BYTES_PER_SIGNAL * (edf.num_signals + 2)
    record = (len(data) - header) // edf.num_data_records
    notes_at = 2 * sum(signal.samples_per_data_record for signal in edf.signals)
    for index in range(edf.num_data_records):
        notes = slice(header + index * record + notes_at, header + (index + 1) * record)
        _, mark, rest = data[notes].partition(b"\x14")
        onset = (b"%+.6f" % (index * edf.data_record_duration)).rstrip(b"0").rstrip(b".")
        data[notes] = (onset + mark + rest).ljust(record - notes_at, b"\0")
    return data


def edf_bytes(
    signal: NDArray[np.float32], layout: Layout, began: datetime, notes: Sequence[tuple[float, str]]
) -> bytearray:
    """NaN, and whatever fills the last record, is annotated as missing data."""
    per_record, record_s = _record_shape(layout)
    samples = np.pad(signal, ((0, 0), (0, -signal.shape[1] % per_record)), constant_values=np.nan)
    for row, unit in zip(samples, layout.units, strict=True):
        row[np.abs(row) > largest_real_value(unit)] = np.nan

    # MNE warns of an annotation that ends after the file, even by a rounding error.
    file_end_s = samples.shape[1] / per_record * record_s - 1e-5
    annotations = [
        edfio.EdfAnnotation(min(at_s, file_end_s), None, printable(text)) for at_s, text in notes
    ]
    edges = np.flatnonzero(np.diff(~np.isfinite(samples).all(axis=0), prepend=False, append=False))
    for stretch in edges.reshape(-1, 2)[:_MAX_MISSING_NOTES]:
        onset_s, end_s = np.minimum(stretch / layout.rate_hz, file_end_s).tolist()
        lasting_s = round(end_s - onset_s, 6)
        annotations.append(edfio.EdfAnnotation(round(onset_s, 6), lasting_s, "missing data"))
    signals = [
        _signal(row.astype(float), per_record / record_s, label, unit)
        for row, label, unit in zip(samples, _labels(layout.labels), layout.units, strict=True)
    ]
    date = began.date() if began.year in _YEARS else None  # a computer's clock may be unset
    edf = edfio.Edf(
        signals,
        recording=edfio.Recording(startdate=date, equipment_code="seizmon"),
        starttime=began.time().replace(microsecond=0),
        data_record_duration=record_s,
        annotations=annotations,
    )
    return _with_exact_onsets(edf)
