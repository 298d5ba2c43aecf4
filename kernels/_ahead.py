"""Compiles the monitor's kernels ahead of their first call, on every core.

numba compiles one function at a time in a process, so each core gets a process of its own. They
leave their work in the cache on disk. Whatever fails here is merely compiled when it is called.
"""

import gc
import os
import subprocess
import sys
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack, suppress
from pathlib import Path
from queue import SimpleQueue
from typing import Any, NamedTuple

from numba import types

from kernels import (
    conditioning,
    crossings,
    evidence,
    filters,
    fluctuation,
    integrity,
    neighbours,
    psic_fitting,
    running,
    spectra,
    spike_wave,
    waveform,
)
from kernels._cache import CheckedCache

_MOST_WORKERS = 4  # the slowest kernel takes as long as a quarter of them all
_WORKER = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "from kernels._ahead import serve; serve()"
)
_F, _I = types.float64, types.int64
_F1, _F2, _F3, _F4 = (types.Array(_F, dimensions, "C") for dimensions in range(1, 5))
_I1, _I2, _S1, _S2 = _I[::1], _I[:, ::1], types.float32[::1], types.float32[:, ::1]
_PAIR = types.UniTuple(_I, 2)
_FILTERS = types.NamedTuple((_I1, _F2, _F2, _F2), conditioning.Filters)
_LIMITS = types.NamedTuple((_F, _F, _F, _F, _I, _F, _F, _F), conditioning.Limits)
_MEMORY = types.NamedTuple((_F1, _F1, _F2, _F3, _F3, _I1, _I2, _F2, _F2), conditioning.Memory)


class _Job(NamedTuple):
    kernel: Any
    signature: tuple[Any, ...]
    for_measures: bool = False
    """No alarm needs it."""


# The slowest come first, so that the workers finish together. A test holds this to the engine.
_JOBS = (
    _Job(neighbours.follow_rows, (_F2, _F1, _I, _PAIR, _I, _F2, _F1, _I1)),
    _Job(
        conditioning.condition_rows,
        (_F2, _PAIR, _FILTERS, _LIMITS, _F1, _MEMORY, _F3, types.uint8[:, ::1]),
    ),
    _Job(spike_wave.spike_wave_rows, (_S2, _F, _I, _S2, _F1, _F2)),
    _Job(waveform.shape_rows, (_F2, _I, _I)),
    _Job(spectra.change_rows, (_F2, _F3, _I2, _I, _F1, _F1, _F4, _F2, _F3)),
    _Job(fluctuation._analyse_rows, (_F2, _I1, _I2, types.boolean, _F)),
    _Job(crossings._histograms, (_F2, _F, _F2), for_measures=True),
    _Job(waveform.pulse_rows, (_F2, _I, _I)),
    _Job(psic_fitting._fit_rows, (_F2, _F1, _I), for_measures=True),
    _Job(running.push_quantiles, (_F1, _S2, _S2, _I1, _F2)),
    _Job(spectra.peak_rows, (_F2, _I, _I)),
    _Job(evidence.network_rows, (_F2, _S1, _S1, _S2, _S1)),
    _Job(evidence.weigh, (_F1, _F1, _I, types.NamedTuple((_F, _F, _F, _I), evidence.Rule))),
    _Job(filters.slide_rows, (_F2, _F2, _I, _I, _I, _F3)),
    _Job(waveform.agreement_rows, (_F3,)),
    _Job(crossings.rate_and_spread_rows, (_F2, _F)),
    _Job(spectra.band_rows, (_F2, _I2)),
    _Job(running.count_over, (_F2, _I, _F)),
    _Job(evidence.closeness, (_F1, _F, _F)),
    _Job(evidence.pooled, (_F1,)),
    _Job(filters.cascade_rows, (_F2, _F2, _F3)),
    _Job(filters.hold_missing, (_F2, _F1)),
    _Job(integrity.blank_wild, (_F2, _F)),
    _Job(running.deviation_rows, (_F2, _I, _I)),
    _Job(running.spread_rows, (_F2,), for_measures=True),
)


def uncompiled(measures: bool) -> list[int]:
    """The jobs that are neither in this process nor on disk, for `compile_ahead`."""
    return [
        number
        for number, (kernel, signature, for_measures) in enumerate(_JOBS)
        if (measures or not for_measures)
        and signature not in kernel.overloads
        and not (isinstance(kernel._cache, CheckedCache) and kernel._cache.holds(signature))
    ]


def compile_ahead(jobs: Sequence[int]) -> Generator[None, None, None]:
    """Yields as each job is done. Closing the iterator stops the work."""
    cores = os.cpu_count() or 1
    if sys.platform == "linux":
        cores = len(os.sched_getaffinity(0))
    count = min(cores, len(jobs), _MOST_WORKERS)
    if count < 2 or not all(isinstance(_JOBS[job].kernel._cache, CheckedCache) for job in jobs):
        yield from map(_compile, jobs)
        return
    idle: SimpleQueue[subprocess.Popen[bytes]] = SimpleQueue()

    def hand_out(job: int) -> None:
        worker = idle.get()
        assert worker.stdin and worker.stdout  # noqa: PT018
        with suppress(OSError, ValueError):
            worker.stdin.write(bytes([job]))
            worker.stdout.read(1)
        idle.put(worker)

    with ExitStack() as stack:
        threads = stack.enter_context(ThreadPoolExecutor(count))
        try:
            for _ in range(count):
                idle.put(worker := stack.enter_context(_start_worker()))
                stack.callback(worker.kill)
        except OSError:
            return
        for _ in as_completed([threads.submit(hand_out, job) for job in jobs]):
            yield


def _start_worker() -> "subprocess.Popen[bytes]":
    """It imports what this process would, and not some `kernels` in the working directory."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _WORKER],
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ
        | {"PYTHONPATH": os.pathsep.join([str(Path(__file__).parents[1]), *sys.path])},
    )


def _compile(job: int) -> None:
    _JOBS[job].kernel.compile(_JOBS[job].signature)


def serve() -> None:
    """A worker: echoes each job's number once it is done, and ends with its parent."""
    gc.disable()  # it would take a tenth of the time, in a process that lives for seconds
    while asked := os.read(0, 1):
        _compile(asked[0])
        os.write(1, asked)
