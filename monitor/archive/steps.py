"""Runs the engine over a recording. With cores to spare, processes observe while this one decides.

Each takes some of the channels. Several threads would do worse, since they wait on each other for
the GIL. Where there is no such process, one thread cleans and one describes, ahead of this one.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

from monitor.archive.processes import ahead_in_processes
from monitor.base.ahead import map_ahead
from monitor.base.catalog import Group
from monitor.base.chunk import Chunk, Layout
from monitor.base.results import Step
from monitor.base.settings.file import Settings
from monitor.base.settings.overrides import overridden
from monitor.base.settings.signal import SignalSettings
from monitor.engine.conditioning.groups import ChannelGroups, even_shares
from monitor.engine.engine import Engine
from monitor.engine.measures.observer import Assembler, Observations, Observer
from monitor.sources.files.folders.nights import Night, open_night
from monitor.sources.recording import ReadOptions

_CHANNELS_PER_CORE = 4
_MAX_THREADS = 64
_MAX_PROCESSES = 8  # each reads the whole file, and beyond this deciding takes longer than they do
_WORTH_PROCESSES_S = 3600.0  # of signal, summed over the channels
_CHUNKS_AHEAD = 2
_BATCHES_AHEAD = 16  # work enough for the other core while a seizure's windows are measured
_DRAWN_WINDOWS = 360
_DRAWN_GROUPS: set[Group] = {"psic", "dfa", "crossings"}
Observed = tuple[Observations | None, float]
"""With the stream time that has been reached."""


def with_threads(settings: Settings, layout: Layout, cores: int) -> Settings:
    """They share the measures of whole windows, which need the baseline."""
    threads = min(cores, len(layout.labels) // _CHANNELS_PER_CORE, _MAX_THREADS)
    return overridden(settings, measures={"threads": max(threads, settings.measures.threads)})


def steps_of(
    engine: Engine, night: Night, settings: Settings, reading: ReadOptions, cores: int
) -> Iterator[Step]:
    """Without their measures, which the engine can add to each before the next is taken."""
    channels, signal = len(engine.layout.labels), settings.signal
    observed: Iterator[Sequence[Observed]]
    if cores > 1 and channels * night.whole.duration_s >= _WORTH_PROCESSES_S:
        count = max(min(cores, channels // _CHANNELS_PER_CORE, _MAX_PROCESSES), 1)
        count = 1 if signal.reference == "median" else count  # which needs every channel
        paths, is_lean = [file.path for file in night.files], not engine.measures_windows
        observe = partial(_open_and_observe, paths, signal, channels // count, is_lean)
        shares = [replace(reading, share=own) for own in even_shares(channels, count)]
        observed = ahead_in_processes([partial(observe, share) for share in shares])
    else:
        groups = ChannelGroups(channels, settings.measures.threads)
        observed = zip(_observe(engine.layout, night.whole.chunks(), signal, groups, channels))
    assemble = Assembler()
    for parts in observed:
        found = [part for part, _ in parts if part]
        yield from engine.follow(assemble(found) if found else (), parts[0][1])


def sampled(engine: Engine, steps: Iterable[Step], duration_s: float) -> Iterator[Step]:
    """Measures what a report draws, in as few windows as fill its charts and cover all signal."""
    every_s, due_s = min(duration_s / _DRAWN_WINDOWS, engine.window_s), 0.0
    for step in steps:
        if not step.has_window:
            due_s = 0.0
        elif step.in_seizure or step.time_s > due_s - engine.hop_s / 2:
            due_s = step.time_s + every_s
            step = engine.measured(step, _DRAWN_GROUPS)
        yield step


def _observe(
    layout: Layout,
    chunks: Iterator[Chunk],
    signal: SignalSettings,
    groups: ChannelGroups,
    usual_channels: int,
    is_in_worker: bool = False,
) -> Iterator[Observed]:
    """Reading stays on this thread, since readers change the process's filters of warnings."""
    with closing(groups):
        observer = Observer(layout, signal, groups)
        due = (observer.clean(chunk, usual_channels) for chunk in chunks)
        parts: Iterator[Observations]
        if is_in_worker:
            parts = map(observer.describe, chain.from_iterable(due))
        else:
            clean = chain.from_iterable(map_ahead(list, due, _CHUNKS_AHEAD))
            parts = map_ahead(observer.describe, clean, _BATCHES_AHEAD)
        yield from ((part, part.hops.ends_s[-1]) for part in parts)
        yield None, observer.front.time_s


def _open_and_observe(
    paths: Sequence[Path], signal: SignalSettings, usual: int, is_lean: bool, reading: ReadOptions
) -> Iterator[Observed]:
    recording, own = open_night(paths, reading).whole, slice(*reading.share)
    whole = recording.layout
    layout = replace(whole, labels=whole.labels[own], units=whole.units[own])
    groups = ChannelGroups(len(layout.labels))
    # Readers size their pieces by all of a file's channels, so every share is cut alike.
    chunks = recording.chunks()
    for part, time_s in _observe(layout, chunks, signal, groups, usual, is_in_worker=True):
        yield part and part.compacted(is_lean), time_s
