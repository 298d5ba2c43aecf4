"""Text and CSV recordings, with a row per sample. One pass surveys the file; a second reads it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import dropwhile, groupby, islice
from pathlib import Path

import numpy as np

from monitor.base.errors import UserError
from monitor.base.results import Floats
from monitor.base.textfile import read_lines
from monitor.sources.channels import Channel
from monitor.sources.files.contents import Contents, rate_in_use, skipping, spans_of, with_gaps
from monitor.sources.files.text_dialect import (
    Dialect,
    Row,
    is_missing,
    parse_number,
    sniff,
    split_rows,
)
from monitor.sources.files.time_column import Clock, parse_time
from monitor.sources.labels import doubts_about, not_eeg_by_label
from monitor.sources.recording import Annotation, ReadOptions, Span
from monitor.sources.survey import Survey

_CELLS_PER_PIECE = 50_000
_MAX_COLUMNS = 2048
_STATED_RATE = re.compile(
    r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|s?rate|fs|sfreq)\b[^\d\n]{0,12}(\d+(?:[.,]\d+)?) ?(k?)",
    re.I,
)
_NOTES = re.compile(
    r"(?:marker|event|annotation|note|comment|remark|trigger|label|seizure)s?[ _]?(?:\d|channel)?",
    re.I,
)
_NOTHING = re.compile(r"-?0*[.,]?0*|false|no", re.I)
_MAX_NOTES = 100_000
_OPENBCI_CHANNELS = re.compile(r"OpenBCI.*Number of channels = (\d{1,3})", re.S)


class _Table:
    def __init__(self, path: Path, dialect: Dialect) -> None:
        self._path, self._dialect = path, dialect
        self._width = len(dialect.numeric)
        filled = (i + 1 for i in range(self._width) if dialect.numeric[i] and self._has_values(i))
        self._least_width = max(filled, default=1)
        self.cut_off_line = 0

    def _has_values(self, column: int) -> bool:
        return any(len(row) > column and row[column].strip() for _, row in self._dialect.sample)

    def _rows(self) -> Iterator[Row]:
        lines = enumerate(read_lines(self._path), 1)
        data = dropwhile(lambda line: line[0] < self._dialect.first_line, lines)
        rows = split_rows(data, self._dialect.delimiter)
        for number, cells in rows:
            if len(cells) != self._width:
                short = len(cells) < self._least_width
                if short and next(rows, None) is None:
                    self.cut_off_line = number
                    return
                if short or any(map(str.strip, cells[self._width :])):
                    raise UserError(f"line {number} has {len(cells)} cells, not {self._width}")
                cells += [""] * (self._width - len(cells))
            yield number, cells

    def batches(self) -> Iterator[list[Row]]:
        rows = self._rows()
        while batch := list(islice(rows, _CELLS_PER_PIECE // self._width)):
            yield batch

    def numbers(self, batch: Sequence[Row], columns: Sequence[int]) -> Floats:
        return np.array([self._column(batch, column) for column in columns])

    def _column(self, batch: Sequence[Row], column: int) -> Floats:
        if not self._dialect.numeric[column]:
            raise UserError(f"column {column + 1} does not hold numbers")
        decimal = self._dialect.decimal
        joined = "\n".join([cells[column] for _, cells in batch])
        if "_" not in joined and (decimal == "." or "." not in joined):
            try:
                return np.array(joined.replace(decimal, ".").split("\n"), dtype=np.float64)
            except ValueError:
                pass  # a gap or another spelling, which the slow way handles or names
        values = np.empty(len(batch))
        for i, (number, cells) in enumerate(batch):
            try:
                values[i] = parse_number(cells[column], decimal)
            except ValueError:
                raise UserError(
                    f"line {number}, column {column + 1}: {cells[column]!r:.40} is not a number "
                    f"with the decimal mark {decimal!r}; correct it or leave the cell empty"
                ) from None
        return values

    def times(self, batch: Sequence[Row], column: int) -> Floats:
        if self._dialect.numeric[column]:
            return self._column(batch, column)
        return np.array([parse_time(cells[column]) for _, cells in batch])


@dataclass
class _NoteColumn:
    """Each run of rows with the same entry is one note."""

    column: int
    label: str
    runs: list[tuple[int, int, str]] = field(default_factory=list)

    def add(self, batch: Sequence[Row], at: int) -> None:
        for cell, rows in groupby(cells[self.column].strip() for _, cells in batch):
            start, at = at, at + sum(1 for _ in rows)
            if is_missing(cell) or _NOTHING.fullmatch(cell) or len(self.runs) > _MAX_NOTES:
                continue
            if self.runs and self.runs[-1][1:] == (start, cell):
                start = self.runs.pop()[0]
            self.runs.append((start, at, cell))

    def notes(self, rate_hz: float) -> Iterator[Annotation]:
        for start, stop, cell in self.runs:
            span = Span(start / rate_hz, (stop - start) / rate_hz if stop > start + 1 else 0.0)
            yield Annotation(span, re.sub(r"(?<=\d)[.,]0+$", "", cell), table=self.label)


def _labels(dialect: Dialect) -> list[str]:
    if dialect.header:
        return [label.replace("\xa0", " ") for label in dialect.header]  # as --channels is typed
    width = len(dialect.numeric)
    if not (openbci := _OPENBCI_CHANNELS.search(dialect.preamble)):
        return [""] * width
    # OpenBCI's older files have no header, but a fixed order.
    named = ["Sample Index", *(f"EXG Channel {i}" for i in range(int(openbci[1])))]
    return [*named, *(f"Aux {i + 1}" for i in range(width - len(named)))][:width]


def _time_column(dialect: Dialect, labels: Sequence[str]) -> int | None:
    """A column that is labelled as time, or an unlabelled first one that rises in fractions."""
    named = [i for i, label in enumerate(labels) if not_eeg_by_label(label) == "timestamp"]
    if named:
        return max(named, key=lambda i: dialect.numeric[i])
    if labels[0] or not dialect.numeric[0] or len(labels) == 1:
        return None
    try:
        first = np.array([parse_number(row[0], dialect.decimal) for _, row in dialect.sample])
    except ValueError:
        return None
    rising = first.size >= 50 and np.isfinite(first).all() and (first[1:] > first[:-1]).all()
    return 0 if rising and (first % 1).any() else None


def read_table(path: Path, options: ReadOptions) -> Contents:
    dialect = sniff(path, options.decimal)
    if len(dialect.numeric) > _MAX_COLUMNS:
        raise UserError(
            f"{len(dialect.numeric)} columns exceed the limit of {_MAX_COLUMNS}; "
            "save it with a row per sample and a column per channel"
        )
    table, labels = _Table(path, dialect), _labels(dialect)
    time_column = _time_column(dialect, labels)
    stated, warnings = _STATED_RATE.search(dialect.preamble), list[str]()
    stated_hz = float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1) if stated else 0
    is_measured = not stated_hz and options.rate_hz is None and time_column is not None
    rate_hz = None if is_measured else rate_in_use(stated_hz, options, warnings)

    candidates = [
        i for i, doubt in enumerate(doubts_about(labels)) if dialect.numeric[i] and not doubt
    ]
    survey = Survey(len(candidates))
    clock = Clock("" if time_column is None else labels[time_column], rate_hz)
    samples, noted = 0, [_NoteColumn(i, n) for i, n in enumerate(labels) if _NOTES.fullmatch(n)]
    for batch in table.batches():
        for column in noted:
            column.add(batch, samples)
        samples += len(batch)
        if candidates:
            survey.add(table.numbers(batch, candidates))
        if time_column is not None:
            clock.add(table.times(batch, time_column))
    rate_hz, jumps, notes = clock.conclude()
    warnings += notes
    if table.cut_off_line:
        warnings.append(f"the file is cut off: its last line, {table.cut_off_line}, is left out")

    objections = {
        column: survey.objection(k, labels[column], rate_hz) for k, column in enumerate(candidates)
    }
    objections |= {i: "it does not hold numbers" for i, ok in enumerate(dialect.numeric) if not ok}
    channels = [
        Channel(label, rate_hz, objection=objections.get(i, "")) for i, label in enumerate(labels)
    ]
    crowded = [column.label for column in noted if len(column.runs) > _MAX_NOTES]
    contents = Contents(
        channels=channels,
        stored_s=samples / rate_hz,
        read=lambda columns, first: skipping(
            (table.numbers(batch, columns) for batch in table.batches()), first
        ),
        warnings=warnings,
        lost_notes=[f"its column {name} changes too often to be read as notes" for name in crowded],
        surveyed=True,
        seeks=False,
    )
    found = [note for c in noted if c.label not in crowded for note in c.notes(rate_hz)]
    return with_gaps(contents, spans_of(jumps, rate_hz), found)
