"""One hop of raw samples to clean ones, a row at a time so that each stays in the cache."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kernels._arrays import Floats, Integers
from kernels._jit import jit
from kernels.filters import cascade_rows, hold_missing, weighted_sums
from kernels.integrity import blank_wild, repeating_rows, worst_faults
from kernels.running import spread_rows, stuck_rows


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
    """Fill `clean` and `quality` from these columns of `raw`. A fault counts once it has lasted."""
    size, held, lasted_s = columns[1] - columns[0], memory.history.shape[1], memory.lasted_s
    row, joined = np.empty((1, size)), np.empty((1, held + size))
    for r in range(len(raw)):
        own, source = slice(r, r + 1), raw[r, columns[0] :]
        for i in range(size):
            row[0, i] = source[i]
        before = memory.last[own].copy()
        step = blank_wild(row, limits.wild_steps)[0]
        missing = hold_missing(row, memory.last[own])[0]
        repeated = repeating_rows(row, memory.repeats[own], limits.longest_repeat)[0]
        pinned = stuck_rows(row, before, memory.unchanged[own])[0]

        history, newer, offset = memory.history[r], joined[0, held:], memory.offset[r]
        for i in range(held):
            joined[0, i] = history[i]
        for i in range(size):
            newer[i] = row[0, i] - offset
        resampled = weighted_sums(joined, filters.starts, filters.weights)
        with_mains = cascade_rows(resampled, filters.high_pass, memory.high_pass[own])
        notched = cascade_rows(with_mains, filters.notches, memory.notches[own])
        # The filters would ring for minutes, or the offset would round the signal away.
        wrecked = abs(notched[0, -1]) > limits.wild_steps * step
        if wrecked:
            memory.offset[r], missing = row[0, -1], size
            for spoilt in (joined, notched, memory.high_pass[r], memory.notches[r]):
                spoilt.fill(0.0)
        for i in range(held):
            history[i] = joined[0, size + i]
        for i in range(clean.shape[1]):
            clean[r, i] = notched[0, i]

        saturated = pinned > limits.saturated_share * size
        swamped = (
            spread_rows(with_mains)[0, 0] > limits.mains_to_signal * spread_rows(notched)[0, 0]
        )
        lacking = missing > limits.missing_share * size
        lasted_s[0, r] = (lasted_s[0, r] + limits.hop_s) * saturated
        lasted_s[1, r] = (lasted_s[1, r] + limits.hop_s) * swamped
        lasted_s[2, r] = memory.unchanged[r] / limits.rate_hz
        lasted_s[3, r] = (lasted_s[3, r] + missing / limits.rate_hz) * lacking
        lasted_s[4, r] = repeated / limits.rate_hz
    worst = worst_faults(lasted_s, lasting_s, limits.hop_s, limits.window_s, memory.clear_in_s)
    for r in range(worst.size):
        quality[r] = worst[r]
