"""One hop of raw samples to clean ones, a few rows at a time so that they stay in the cache."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels._arrays import Floats, Integers
from kernels._jit import inner, jit, jit_merged, plain
from kernels.filters import cascade_rows, hold_missing, weighted_sums
from kernels.integrity import blank_wild, repeating_rows, worst_faults
from kernels.running import deviation_rows, stuck_rows

_ROWS_AT_ONCE = 8


class Limits(NamedTuple):
    rate_hz: float
    hop_s: float
    window_s: float
    wild_steps: float
    longest_repeat: int
    saturated_share: float
    missing_share: float
    mains_to_signal: float


class Filters(NamedTuple):
    starts: Integers
    weights: Floats
    """With `starts`, the resampler, as `weighted_sums` takes it."""
    high_pass: Floats
    notches: Floats


class Memory(NamedTuple):
    """What each row carries from hop to hop."""

    last: Floats
    offset: Floats
    history: Floats
    high_pass: Floats
    notches: Floats
    unchanged: Integers
    repeats: Integers
    lasted_s: Floats
    """For how long each row has been saturated, swamped, flat, missing and repeating."""
    clear_in_s: Floats


@inner
def _copy(source: Floats, target: Floats, less: float) -> None:
    for i in range(target.size):
        target[i] = source[i] - less


@jit_merged
def _condition(
    raw: Floats,
    columns: tuple[int, int],
    filters: Filters,
    limits: Limits,
    memory: Memory,
    first: int,
    clean: Floats,
) -> None:
    """`raw` and `clean` hold the rows that `memory` has from `first` on."""
    count, size, held = len(raw), columns[1] - columns[0], memory.history.shape[1]
    own = slice(first, first + count)
    rows, joined = np.empty((count, size)), np.empty((count, held + size))
    before = np.empty(count)
    for r in range(count):
        _copy(raw[r, columns[0] :], rows[r], 0.0)
        before[r] = memory.last[first + r]
    steps = blank_wild(rows, limits.wild_steps)
    missing = hold_missing(rows, memory.last[own])
    repeated = repeating_rows(rows, memory.repeats[own], limits.longest_repeat)
    pinned = stuck_rows(rows, before, memory.unchanged[own])

    for r in range(count):
        _copy(memory.history[first + r], joined[r, :held], 0.0)
        _copy(rows[r], joined[r, held:], memory.offset[first + r])
    resampled = np.empty(clean.shape)
    weighted_sums(joined, filters.starts, filters.weights, resampled)
    with_mains = cascade_rows(resampled, filters.high_pass, memory.high_pass[own])
    notched = cascade_rows(with_mains, filters.notches, memory.notches[own])
    for r in range(count):
        at = first + r
        # The filters would ring for minutes, or the offset would round the signal away.
        if abs(notched[r, -1]) > limits.wild_steps * steps[r]:
            memory.offset[at], missing[r] = rows[r, -1], size
            joined[r], notched[r], memory.high_pass[at], memory.notches[at] = 0.0, 0.0, 0.0, 0.0
        _copy(joined[r, size:], memory.history[at], 0.0)
        _copy(notched[r], clean[r], 0.0)

    lasted_s, loud = memory.lasted_s, deviation_rows(with_mains, plain(0), clean.shape[1])
    quiet = deviation_rows(notched, plain(0), clean.shape[1])
    for r in range(count):
        at = first + r
        saturated = pinned[r] > limits.saturated_share * size
        swamped = loud[r] > limits.mains_to_signal * quiet[r]
        lacking = missing[r] > limits.missing_share * size
        lasted_s[0, at] = (lasted_s[0, at] + limits.hop_s) * saturated
        lasted_s[1, at] = (lasted_s[1, at] + limits.hop_s) * swamped
        lasted_s[2, at] = memory.unchanged[at] / limits.rate_hz
        lasted_s[3, at] = (lasted_s[3, at] + missing[r] / limits.rate_hz) * lacking
        lasted_s[4, at] = repeated[r] / limits.rate_hz


@jit
def condition_rows(
    raw: Floats,
    columns: tuple[int, int],
    filters: Filters,
    limits: Limits,
    lasting_s: Floats,
    memory: Memory,
    clean: Floats,
    quality: NDArray[np.uint8],
) -> None:
    """Fill `clean` and `quality`, whose first axis is the hops. A fault counts once it has lasted.

    The first hop is these columns of `raw`, and the others follow it at the same length.
    """
    size, lasted_s, clear_in_s = columns[1] - columns[0], memory.lasted_s, memory.clear_in_s
    for hop in range(len(clean)):
        start = columns[0] + hop * size
        for first in range(0, len(raw), _ROWS_AT_ONCE):
            own = slice(first, first + _ROWS_AT_ONCE)
            rows, out = raw[own], clean[hop][own]
            _condition(rows, (start, start + size), filters, limits, memory, first, out)
        worst_faults(lasted_s, lasting_s, limits.hop_s, limits.window_s, clear_in_s, quality[hop])
