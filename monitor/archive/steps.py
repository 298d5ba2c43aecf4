"""Runs the engine over a recording. With cores to spare, observing runs ahead of deciding.

Many channels are shared among threads, since their time goes in kernels that release the GIL.
With few, most of it goes in Python, so observing gets a process of its own.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

from monitor.archive.processes import ahead_in_a_process, ahead_on_a_thread
from monitor.base.chunk import Chunk, Layout
from monitor.base.results import Step
from monitor.base.settings.file import Settings
from monitor.base.settings.overrides import overridden
from monitor.engine.conditioning.groups import ChannelGroups
from monitor.engine.core import Engine
from monitor.engine.measures.observer import Observations, Observer
from monitor.sources.files.nights import Night, open_night
from monitor.sources.recording import ReadOptions

_CHANNELS_PER_THREAD = 4
_MAX_THREADS = 64
_WORTH_A_PROCESS_S = 3600.0  # of signal: a process takes two seconds to start
Observed = tuple[Observations | None, float]


def with_threads(settings: Settings, layout: Layout, cores: int) -> Settings:
    threads = min(cores, len(layout.labels) // _CHANNELS_PER_THREAD, _MAX_THREADS)
    return overridden(settings, measures={"threads": max(threads, settings.measures.threads)})


def steps_of(
    engine: Engine, night: Night, settings: Settings, reading: ReadOptions, cores: int
) -> Iterator[Step]:
    chunks = night.whole.chunks()
    if cores > 1 and settings.measures.threads > 1:
        observed = ahead_on_a_thread(_observe(engine.layout, chunks, settings, ahead_on_a_thread))
    elif cores > 1 and night.whole.duration_s >= _WORTH_A_PROCESS_S:
        paths = [file.path for file in night.files]
        observed = ahead_in_a_process(partial(_open_and_observe, paths, reading, settings))
    else:
        observed = _observe(engine.layout, chunks, settings)
    for observations, time_s in observed:
        yield from engine.judge(observations or (), time_s)


def _observe(
    layout: Layout,
    chunks: Iterator[Chunk],
    settings: Settings,
    ahead: Callable[[Iterator[Any]], Iterator[Any]] = iter,
) -> Iterator[Observed]:
    with closing(ChannelGroups(len(layout.labels), settings.measures.threads)) as groups:
        observer = Observer(layout, settings.signal, groups)
        for hops in ahead(chain.from_iterable(map(observer.clean, ahead(chunks)))):
            yield observer.describe(hops), hops.ends_s[-1]
        yield None, observer.front.time_s


def _open_and_observe(
    paths: Sequence[Path], reading: ReadOptions, settings: Settings
) -> Iterator[Observed]:
    recording = open_night(paths, reading).whole
    return _observe(recording.layout, recording.chunks(), settings)
