"""Sums up a block of EEG as one row of trends, and many rows as the columns of a picture."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from monitor.base.chunk import Layout
from monitor.base.montage import scalp_positions
from monitor.base.results import Flags, Floats, MonitorState, Quality, Step
from monitor.base.spectra import FREQUENCIES_HZ, densities
from monitor.eeg.packing import Packed, pack
from monitor.eeg.units import volts_per
from monitor.payloads.past import MAX_COLUMNS, MAX_LISTED, TREND_ROWS

_AMPLITUDE_BAND = (FREQUENCIES_HZ >= 2) & (FREQUENCIES_HZ <= 20)
_SPECTRA = 2 * len(FREQUENCIES_HZ)
_BETA_AND_LAMBDA = slice(_SPECTRA + 2, _SPECTRA + 4)
_UNKNOWN = (math.nan,) * 4
_FINEST = np.where(np.arange(TREND_ROWS) < _SPECTRA, 0.5, 0.0)  # decibels


@dataclass(frozen=True)
class Hop:
    """What trends need of a step. β and λ are those of the channel with the highest score."""

    time_s: float
    is_watched: bool
    usable: Flags
    score_beta_lambda_burden: tuple[float, ...]

    @classmethod
    def of(cls, step: Step) -> Self:
        is_watched, leader = step.state is MonitorState.MONITORING, int(step.concern.argmax())
        values: Sequence[float] = _UNKNOWN
        if is_watched and step.measures:
            shown = (step.measures.values[name][leader] for name in ("psic_beta", "lyapunov_per_s"))
            values = [step.concern[leader] / 2, *shown, step.burden_5_min]
        return cls(step.time_s, is_watched, step.quality < Quality.FLAT, tuple(values))


def sides_of(layout: Layout, profile: str) -> Flags | None:
    """Which channels are on the left and which on the right, if the scalp has both."""
    across = np.array([(place or (0, 0))[0] for place in scalp_positions(layout.labels)])
    sides = np.array([across < -1e-6, across > 1e-6])
    return sides if profile == "scalp" and sides.any(axis=1).all() else None


def _mean(values: NDArray[np.floating], axis: int) -> Floats:
    """Of those that are known."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(known, values, 0).sum(axis) / known.sum(axis))


def row_of(
    samples: NDArray[np.float32], layout: Layout, sides: Flags | None, hops: Sequence[Hop]
) -> NDArray[np.float32]:
    """Amplitude is the RMS from about 2 to 20 Hz, in µV where the unit is known."""
    microvolts = np.array([[1e6 * (volts_per(unit) or 1e-6)] for unit in layout.units])
    power = _mean(densities(samples, layout.rate_hz) ** 2, axis=1) * microvolts**2
    if hops:
        power[~hops[-1].usable] = np.nan
    groups = [power, power] if sides is None else [power[side] for side in sides]
    with np.errstate(divide="ignore"):
        spectra = [20 * np.log10(_mean(np.sqrt(group), axis=0)) for group in groups]
    amplitude = _mean(np.sqrt(power[:, _AMPLITUDE_BAND].sum(axis=1)), axis=0)
    measures = np.array([hop.score_beta_lambda_burden for hop in hops] or [_UNKNOWN])
    (score, _, _, burden), (_, beta, rate, _) = np.fmax.reduce(measures), _mean(measures, axis=0)
    row = np.hstack([*spectra, amplitude, score, beta, rate, burden])
    return np.where(np.abs(row) < 1e30, row, np.nan).astype("<f4")


def columns_of(spans_s: Floats, rows: NDArray[np.float32], from_s: float, to_s: float) -> Packed:
    """`spans_s` has each row's start and end. Peaks are kept, so a brief seizure shows in a day."""
    count = min(math.ceil(to_s - from_s), MAX_COLUMNS)
    places = (spans_s - [0, 1e-3] - from_s) * count / (to_s - from_s)
    first, last = np.clip(places, 0, count - 1).astype(int).T
    widths = np.maximum(last - first, 0) + 1
    which = np.repeat(np.arange(len(rows)), widths)
    places = first[which] + np.arange(len(which)) - (np.cumsum(widths) - widths)[which]
    order = np.argsort(places, kind="stable")
    filled, starts = np.unique(places[order], return_index=True)
    columns, spread = np.full((count, TREND_ROWS), np.nan, np.float32), rows[which[order]]
    if len(rows):
        columns[filled] = np.fmax.reduceat(spread, starts)
        averaged = spread[:, _BETA_AND_LAMBDA]
        known = np.add.reduceat(np.isfinite(averaged), starts, dtype=int)
        with np.errstate(invalid="ignore"):
            means = np.add.reduceat(np.nan_to_num(averaged), starts) / known
        columns[filled, _BETA_AND_LAMBDA] = means
    return pack(columns.T, _FINEST)


def gaps_between(spans_s: Floats, from_s: float, to_s: float) -> list[tuple[float, float]]:
    """What the spans leave uncovered; the longest stretches, if there are too many."""
    gaps = np.column_stack([[from_s, *spans_s[:, 1]], [*spans_s[:, 0], to_s]])
    lengths_s = gaps[:, 1] - gaps[:, 0]
    longest = np.sort(np.argsort(-lengths_s)[:MAX_LISTED])
    return [(start, end) for start, end in gaps[longest[lengths_s[longest] > 0.1]].tolist()]
