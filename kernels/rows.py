"""The unchecked kernels that the monitor runs on many rows at once.

This is all that it may import besides the public names. It is no part of the public interface.
"""

from kernels._ahead import compile_ahead, uncompiled
from kernels._arrays import ratio
from kernels.conditioning import Filters, Limits, Memory, condition_rows
from kernels.crossings import rate_and_spread_rows, scaling_of, tally_rows
from kernels.evidence import (
    CLOSED,
    INPUT_LIMIT,
    Rule,
    closeness,
    fast_onset_rows,
    network_rows,
    pooled,
    sweep,
    weigh,
)
from kernels.filters import TAPS_AT_ONCE, cascade_rows, hold_missing, slide_rows
from kernels.fluctuation import dfa_rows
from kernels.integrity import REPEAT_STATE, blank_wild
from kernels.moments import moment_rows
from kernels.neighbours import follow_rows
from kernels.psic import beta_of, lyapunov_of, q_of, separation_of, verdict_of
from kernels.psic_fitting import fit_rows
from kernels.running import count_over, deviation_rows, push_quantiles, spread_rows
from kernels.spectra import band_rows, change_rows, peak_rows
from kernels.spike_wave import CLEAR_SAMPLES, END, HELD, RUN_COLUMNS, START, spike_wave_rows
from kernels.waveform import agreement_rows, pulse_rows, shape_rows

__all__ = [
    "CLEAR_SAMPLES",
    "CLOSED",
    "END",
    "HELD",
    "INPUT_LIMIT",
    "REPEAT_STATE",
    "RUN_COLUMNS",
    "START",
    "TAPS_AT_ONCE",
    "Filters",
    "Limits",
    "Memory",
    "Rule",
    "agreement_rows",
    "band_rows",
    "beta_of",
    "blank_wild",
    "cascade_rows",
    "change_rows",
    "closeness",
    "compile_ahead",
    "condition_rows",
    "count_over",
    "deviation_rows",
    "dfa_rows",
    "fast_onset_rows",
    "fit_rows",
    "follow_rows",
    "hold_missing",
    "lyapunov_of",
    "moment_rows",
    "network_rows",
    "peak_rows",
    "pooled",
    "pulse_rows",
    "push_quantiles",
    "q_of",
    "rate_and_spread_rows",
    "ratio",
    "scaling_of",
    "separation_of",
    "shape_rows",
    "slide_rows",
    "spike_wave_rows",
    "spread_rows",
    "sweep",
    "tally_rows",
    "uncompiled",
    "verdict_of",
    "weigh",
]
