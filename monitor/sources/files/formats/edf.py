"""EDF, EDF+ and BDF.

Records are decoded here, a few at a time. edfio loads a BDF file whole, parses the header again
for each piece, and does not expose the record times that gaps depend on.
"""

import math
import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import accumulate
from pathlib import Path
from statistics import mode

import numpy as np
from numpy.typing import NDArray

from monitor.base.errors import UserError
from monitor.base.results import Floats
from monitor.base.textfile import decode_label
from monitor.sources.channels import Channel
from monitor.sources.files.alignment import MAY_BE_SHIFTED, check_in_step, fits_otherwise, seam
from monitor.sources.files.contents import NO_RATE, Contents, piece_bounds, rate_by_times
from monitor.sources.files.headers import number_in, text_in
from monitor.sources.files.starts import EDF_STAND_IN, if_dated
from monitor.sources.labels import not_eeg_by_label
from monitor.sources.recording import Annotation, ReadOptions, Span

_FIXED_BYTES = _BYTES_PER_SIGNAL = 256
_MAX_RECORD_BYTES = 2**28
# Where each per-signal field starts, per signal, and its width.
_LABEL, _UNIT, _SAMPLES = (0, 16), (96, 8), (216, 8)
_TRANSDUCER = (16, 80)
_RANGES = ((104, 8), (112, 8), (120, 8), (128, 8))
_NOTE_LABELS = ("edf annotations", "bdf annotations")
# A list without a time that can be read matches too, with no onset.
_TIMED_LIST = re.compile(
    rb"(?:([+-]\d{1,15}(?:[.,]\d*)?)(?:\x15([^\x14\0]*))?\x14|(?<![^\0])(?=[^\0]*\x14))([^\0]*)"
)
# Nihon Kohden leaves out the zero byte that ends a list, so the next one's time looks like a note.
_UNENDED_LIST = re.compile(
    rb"\x14(?=(?:(?<=\x14\x14)[+-]\d+(?:\.\d*)?|[+-]\d+\.\d{6})[\x14\x15][^\0])"
)
_RECORD_TIME = re.compile(rb"[+-]\d+(?:[.,]\d*)?[\x14\x15]")
_LONG_DATE = re.compile(r"STARTDATE (\d\d?)-([A-Z]{3})-(\d{4})")
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_CONTINUOUS_SLACK_S = 1.0
_RECORDS_TO_ASK = 100


def _value(field: bytes) -> float:
    return number_in(text_in(field.lstrip(b"\0")))


def _number(field: bytes, name: str) -> float:
    if math.isnan(value := _value(field)):
        raise UserError(f"not a valid EDF or BDF file: its {name} is {decode_label(field)!r}")
    return value


def _stated_kind(label: str, transducer: str) -> str:
    """EDF+ puts the type before the label. Exporters put "EEG" before anything, so not that."""
    if prefix := re.match(r"(seeg|ecog|ieeg) ", label, re.I):
        return prefix[1]
    if re.search(r"\b(?:depth|subdural|intracranial|seeg|ecog)\b", transducer, re.I):
        return "" if not_eeg_by_label(label) else "iEEG"
    sensor = re.search(r"thermi|thermo|piezo|strain|pressure|oxim|microph|induct", transducer, re.I)
    return "other" if sensor else ""


class _File:
    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            self.header = file.read(_FIXED_BYTES)
            if len(self.header) < _FIXED_BYTES:
                raise UserError("not a valid EDF or BDF file: it is shorter than a header")
            self.signals = int(_number(self.header[252:256], "number of signals"))
            if self.signals < 1:
                raise UserError("it holds no signals")
            self.header += file.read(self.signals * _BYTES_PER_SIGNAL)
        if len(self.header) < _FIXED_BYTES + self.signals * _BYTES_PER_SIGNAL:
            raise UserError("the file is cut off inside its header")
        self.is_bdf = self.header[0] == 255
        self.record_s = _value(self.header[244:252])
        self.labels = self.texts(_LABEL)
        self.samples = [int(_number(f, "samples per record")) for f in self.fields(_SAMPLES)]
        self.edges = [0, *accumulate(count * (3 if self.is_bdf else 2) for count in self.samples)]
        if min(self.samples) < 0 or not 0 < self.edges[-1] <= _MAX_RECORD_BYTES:
            raise UserError(
                f"its data records of {self.edges[-1]} bytes are impossible, or above the limit "
                f"of {_MAX_RECORD_BYTES}"
            )
        size, stated = path.stat().st_size, _value(self.header[184:192])
        # Some writers pad the header, and others count it wrongly. The file's size tells which.
        is_padded = len(self.header) < stated < size and not (size - stated) % self.edges[-1]
        self.start = int(stated) if is_padded else len(self.header)
        self.records, self.spare = divmod(size - self.start, self.edges[-1])
        self.note_signals = [i for i, n in enumerate(self.labels) if n.lower() in _NOTE_LABELS]
        self.ordinary = [i for i in range(self.signals) if i not in self.note_signals]

    def fields(self, place: tuple[int, int]) -> list[bytes]:
        start, width = _FIXED_BYTES + place[0] * self.signals, place[1]
        return [self.header[start + i * width :][:width] for i in range(self.signals)]

    def texts(self, place: tuple[int, int]) -> list[str]:
        return [text_in(field.lstrip(b"\0")) for field in self.fields(place)]

    def channels(self) -> list[Channel]:
        units, ranges = self.texts(_UNIT), [self.fields(place) for place in _RANGES]
        channels, transducers = [], self.texts(_TRANSDUCER)
        for i in self.ordinary:
            low, high, least, most = (_value(column[i]) for column in ranges)
            objection = "its range is empty" if low == high or least == most else ""
            unit = units[i] if math.isfinite(low + high + least + most) else ""
            rate_hz = round(self.samples[i] / self.record_s, 9)
            kind = _stated_kind(self.labels[i], transducers[i])
            channels.append(Channel(self.labels[i], rate_hz, unit, kind, objection))
        return channels

    def read(self, positions: Sequence[int], first: int) -> Iterator[Floats]:
        signals = [self.ordinary[position] for position in positions]
        low, high, least, most = (
            np.array([[_value(column[i])] for i in signals]) for column in map(self.fields, _RANGES)
        )
        # A signal whose range is empty or no number is left as it is stored.
        scaled = (np.abs(high - low) > 0) & (np.abs(most - least) > 0)
        gain = np.divide(high - low, most - least, out=np.ones_like(low), where=scaled)
        offset = np.where(scaled, high / gain - most, 0.0)
        starts, count = [0, *accumulate(self.samples)], self.samples[signals[0]]
        are_adjacent = signals == list(range(signals[0], signals[-1] + 1))
        with self.path.open("rb") as file:
            file.seek(self.start + first // count * self.edges[-1])
            for start, stop in piece_bounds(self.records, starts[-1], first // count):
                stored = self._integers(file.read((stop - start) * self.edges[-1]))
                records = stored.reshape(stop - start, starts[-1])
                if are_adjacent:
                    chosen = records[:, starts[signals[0]] : starts[signals[-1] + 1]]
                    piece = chosen.reshape(stop - start, -1, count).swapaxes(0, 1)
                else:
                    piece = np.array([records[:, starts[i] : starts[i + 1]] for i in signals])
                rows = piece.astype(np.float64, order="C").reshape(len(signals), -1)
                rows += offset
                rows *= gain
                yield rows[:, max(first - start * count, 0) :]

    def _integers(self, data: bytes) -> NDArray[np.signedinteger]:
        if not self.is_bdf:
            return np.frombuffer(data, "<i2")
        # Each 24-bit sample is read with the byte before it, which the shift then drops.
        return np.ndarray(len(data) // 3, "<i4", b"\0" + data, strides=3) >> 8

    def _timed_lists(
        self, signals: Sequence[int], records: Iterable[int]
    ) -> Iterator[list[tuple[bytes, bytes, bytes]]]:
        """Each record's annotation lists, as (onset, duration, texts)."""
        with self.path.open("rb", buffering=0) as file:
            for record in records if signals else ():
                found = []
                for i in signals:
                    file.seek(self.start + record * self.edges[-1] + self.edges[i])
                    lists = file.read(self.edges[i + 1] - self.edges[i])
                    found += _TIMED_LIST.findall(_UNENDED_LIST.sub(b"\x14\0", lists))
                yield found

    def _record_times(self, records: Iterable[int]) -> Iterator[float]:
        for lists in self._timed_lists(self.note_signals[:1], records):
            yield _value(lists[0][0]) if lists else math.nan

    def _is_discontinuous(self) -> bool:
        """Some files that call themselves continuous are not."""
        if self.header[195:197] == b"+D":
            return True
        if not (self.note_signals and self.records):
            return False
        first_s, last_s = self._record_times((0, self.records - 1))
        length_s = (self.records - 1) * self.record_s
        return last_s - first_s > 1.001 * length_s + _CONTINUOUS_SLACK_S

    def gaps(self, warnings: list[str]) -> list[Span]:
        if not self.ordinary or not self._is_discontinuous():
            return []
        period_s = self.record_s / max(1, *(self.samples[i] for i in self.ordinary))
        tolerance_s = max(1e-3, period_s / 2)
        gaps, first_s, due_s, timed, early = [], math.nan, 0.0, 0, 0
        for time_s in self._record_times(range(self.records)):
            timed += not math.isnan(time_s)
            first_s = time_s - due_s if math.isnan(first_s) else first_s
            late_s = time_s - first_s - due_s
            if late_s < -tolerance_s:
                first_s, late_s, early = time_s - due_s - period_s, period_s, early + 1
            if late_s > tolerance_s or late_s == period_s:
                gaps.append(Span(due_s, late_s))
                due_s += late_s
            due_s += self.record_s
        if timed < self.records:
            warnings.append(f"{self.records - timed} data records have no time, so may hide gaps")
        if early:
            warnings.append(
                f"{early} data records start before the one before ends; each counts as a short "
                "gap, so later notes may be misplaced"
            )
        return gaps

    def annotations(self) -> list[Annotation]:
        found, first_s = [], math.nan
        for record, lists in enumerate(self._timed_lists(self.note_signals, range(self.records))):
            for onset, duration, texts in lists:
                if math.isnan(first_s) and not texts.split(b"\x14")[0]:  # the record's own time
                    first_s = _value(onset) - record * self.record_s
                if texts.strip(b"\x14"):
                    span = Span.stated(_value(onset), _value(duration))
                    found += [(span, text_in(text)) for text in texts.split(b"\x14") if text]
        origin_s = 0.0 if math.isnan(first_s) else first_s
        return [Annotation(span.shifted(-origin_s), text) for span, text in found]

    def _stated_day(self) -> date | None:
        """EDF+ gives it again with its century. Where the two differ, the plain field counts."""
        plain, long = None, _LONG_DATE.match(self.header[88:168].decode("latin-1").upper())
        with suppress(ValueError):
            day, month, year = map(int, re.findall(rb"\d\d?", self.header[168:176]))
            plain = date((1900 if year >= 85 else 2000) + year, month, day)
        with suppress(ValueError):
            if long:
                full = date(int(long[3]), _MONTHS.index(long[2]) + 1, int(long[1]))
                if plain in (None, EDF_STAND_IN) or f"{plain:%d%m%y}" == f"{full:%d%m%y}":
                    return full
        return plain

    @property
    def is_dated(self) -> bool:
        """A stand-in stays one, even if the first record comes on the day after it."""
        day, is_withheld = self._stated_day(), self.header[88:100].upper() == b"STARTDATE X "
        if day is None or not if_dated(datetime.combine(day, time())):
            return False
        # Where Startdate is X, the plain field may hold any New Year's Day, or count from 1985's.
        return not (
            is_withheld and (day.year == EDF_STAND_IN.year or (day.month, day.day) == (1, 1))
        )

    def started(self) -> datetime | None:
        """The first record may begin long after the time in the header."""
        with suppress(ValueError, OverflowError):
            hour, minute, second = map(int, re.findall(rb"\d\d?", self.header[176:184]))
            stated = datetime.combine(
                self._stated_day() or EDF_STAND_IN, time(hour, minute, second)
            )
            times_s = enumerate(self._record_times(range(min(self.records, _RECORDS_TO_ASK))))
            first_s = (at_s - i * self.record_s for i, at_s in times_s if not math.isnan(at_s))
            return stated + timedelta(seconds=next(first_s, 0.0))
        return None

    def find_record_length(self, rate_hz: float | None, warnings: list[str]) -> None:
        """For a header that gives none."""
        samples = mode(self.samples[i] for i in self.ordinary)
        if rate_hz is None:
            times_s = list(self._record_times(range(min(self.records, _RECORDS_TO_ASK))))
            rate_hz = rate_by_times(samples * np.arange(len(times_s)), times_s, warnings)
        if not (rate_hz > 0 and samples):
            raise UserError(f"its data records have no length, so {NO_RATE}")
        self.record_s = samples / rate_hz

    def _is_astray(self, record: int) -> bool:
        """Whether its time is not where it belongs."""
        with self.path.open("rb") as file:
            file.seek(self.start + record * self.edges[-1] + self.edges[self.note_signals[0]])
            return not _RECORD_TIME.match(file.read(40))

    def _doubt_by_signal(self) -> str:
        starts, count = [0, *accumulate(self.samples)], mode(self.samples[i] for i in self.ordinary)

        def decode(data: bytes) -> Floats:
            records = self._integers(data).reshape(-1, starts[-1])
            alike = (i for i in self.ordinary if self.samples[i] == count)
            return np.vstack([records[:, starts[i] : starts[i + 1]] for i in alike], dtype=float)

        check_in_step(self.path, self.start, self.edges[-1], decode, seam)
        return f"; {MAY_BE_SHIFTED}"

    def check_size(self, warnings: list[str]) -> bool:
        """Whether it is damaged inside, in which case only the records before that are kept."""
        stated, held = _value(self.header[236:244]), self.records
        if stated > held or self.spare:
            promised = f" of the {stated:.0f} promised" if stated > held else ""
            verb = "is" if stated > held else "may be"
            found = f"the file {verb} cut off: it holds {held} whole data records{promised}"
        elif 0 <= stated < held:
            found = f"its header counts {stated:.0f} data records, but all {held} are read"
        else:
            return False
        if not (held and self.ordinary):
            warnings.append(found)
        elif not self.note_signals or self._is_astray(0):
            may_be_shifted = self.spare or fits_otherwise(held, self.edges[-1], stated)
            warnings.append(found + self._doubt_by_signal() if may_be_shifted else found)
        elif self._is_astray(held - 1):
            # Bytes may have gone wrong just after the last time that is in its place.
            self.records = max(bisect_left(range(held), True, key=self._is_astray) - 1, 0)
            if not self.records:
                raise UserError("its data records are not of the size that its header gives")
            warnings.append(
                f"bytes were lost or added inside it, so only {self.records} of its {held} data "
                "records are read"
            )
        else:
            warnings.append(found)
        return self.records < held


def edf_start(path: Path) -> datetime | None:
    """As it is stated, so its date may be a stand-in."""
    return _File(path).started()


def read_edf(path: Path, options: ReadOptions) -> Contents:
    file, warnings = _File(path), list[str]()
    damaged = file.check_size(warnings)
    if file.ordinary and not file.record_s > 0:
        file.find_record_length(options.rate_hz, warnings)
    return Contents(
        channels=file.channels(),
        stored_s=file.records * file.record_s,
        read=file.read,
        gaps=file.gaps(warnings),
        annotations=file.annotations,
        started=file.started(),
        is_dated=file.is_dated,
        warnings=warnings,
        damaged=damaged,
        patient=decode_label(file.header[8:88]),
    )
