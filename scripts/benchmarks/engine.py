"""Times the kernels and the engine beside their peers, on real windows, in one run.

    pip install ".[bench]"
    python scripts/benchmarks/engine.py SEGMENTS

SEGMENTS holds the folders bonn-ictal and bonn-interictal, grid76-ictal.edf and
grid76-preictal.edf. docs/performance.md gives the method. Linux only, as it pins itself to a core.
"""

import argparse
import importlib
import math
import os
import time
import timeit
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

import kernels
from monitor.base.catalog import OPTIONAL, OptionalGroup
from monitor.base.chunk import Chunk
from monitor.base.results import Floats
from monitor.base.settings.detection import MeasureSettings
from monitor.base.settings.file import Settings
from monitor.engine.conditioning.filters import ANALYSIS_RATE_HZ
from monitor.engine.engine import Engine
from monitor.engine.measures.shells import SHELL_PER_SD, Shells
from monitor.sources.files.folders.listing import find_recordings
from monitor.sources.files.opening import open_recording
from monitor.sources.recording import ReadOptions
from monitor.sources.simulator import simulated_layout

BONN_RATE_HZ, WINDOW = 173.61, 2500
TIMED_S, REPEATS = 10, 5
CORES = sorted(os.sched_getaffinity(0))


def load(paths: list[Path]) -> Floats:
    """The last window of every channel, conditioned as the monitor would."""
    windows = []
    for path in paths:
        recording = open_recording(path, ReadOptions(BONN_RATE_HZ))
        engine = Engine(recording.layout, Settings())
        hops = [step.signal for chunk in recording.chunks() for step in engine.feed(chunk)]
        windows.append(np.hstack(hops)[:, -WINDOW:])
    return np.vstack(windows)


def seconds_per_window(measure: Callable[[Floats], object], windows: Floats) -> float:
    measure(windows[0])
    runs = timeit.repeat(lambda: [measure(window) for window in windows], number=1, repeat=3)
    return min(runs) / len(windows)


def looped(windows: Floats, seconds: int) -> Floats:
    """Forwards and backwards in turn, so that the joins add no steps."""
    there_and_back = np.hstack([windows, windows[:, ::-1]])
    return np.tile(there_and_back, math.ceil(seconds / 20))[:, : round(seconds * ANALYSIS_RATE_HZ)]


def engine_seconds(quiet: Floats, timed: Floats, settings: Settings) -> float:
    """The time per channel-window on `timed`, for an engine that armed on `quiet`."""
    engine = Engine(simulated_layout(len(quiet)), settings)
    engine.feed(Chunk(looped(quiet, 60)))
    engine.feed(Chunk(timed))
    runs = []
    for repeat in range(REPEATS):
        chunk = Chunk(timed if repeat % 2 else timed[:, ::-1].copy())
        started = time.perf_counter()
        engine.feed(chunk)
        runs.append(time.perf_counter() - started)
    engine.finish("")
    return float(np.median(runs)) / TIMED_S / len(quiet)


def peers() -> dict[str, Callable[[Floats], object]]:
    sizes = kernels.dfa(np.arange(float(WINDOW))).sizes

    def fathon_dfa(fathon: Any, x: Floats) -> object:
        analysis = fathon.DFA(fathon.fathonUtils.toAggregated(x))
        analysis.computeFlucVec(sizes, revSeg=False, polOrd=1)
        return analysis.fitFlucVec()

    calls: list[tuple[str, str, Callable[[Any, Floats], object]]] = [
        ("neurokit2", "Lyapunov", lambda m, x: m.complexity_lyapunov(x, delay=1, dimension=4)),
        ("neurokit2", "DFA", lambda m, x: m.fractal_dfa(x)),
        ("neurokit2", "DFA, our bin sizes", lambda m, x: m.fractal_dfa(x, sizes, overlap=False)),
        ("antropy", "DFA", lambda m, x: m.detrended_fluctuation(x)),
        ("fathon", "DFA, our bin sizes", fathon_dfa),
        ("nolds", "Lyapunov", lambda m, x: m.lyap_r(x, emb_dim=4, lag=1, min_tsep=25, fit="poly")),
        ("nolds", "DFA", lambda m, x: m.dfa(x, fit_exp="poly")),
    ]
    found: dict[str, Callable[[Floats], object]] = {}
    for package, what, call in calls:
        try:
            module = importlib.import_module(package)
        except Exception as error:
            print(f"{package} does not import: {error!r:.90}")
        else:
            found[f"{package} {metadata.version(package)} {what}"] = partial(call, module)
    return found


def beside_peers(sets: dict[str, tuple[Floats, Floats]]) -> None:
    sample = np.vstack([timed[:: len(timed) // 5][:5] for _, timed in sets.values()])
    radius = {
        row.tobytes(): SHELL_PER_SD * q.std()
        for qs, ts in sets.values()
        for q, row in zip(qs, ts, strict=True)
    }

    def curve(x: Floats, max_pairs: int | None) -> object:
        outer = radius[x.tobytes()]
        return kernels.divergence(x, (outer / math.sqrt(2), outer), max_pairs=max_pairs)

    ours: dict[str, Callable[[Floats], object]] = {
        "kernels.dfa": kernels.dfa,
        "kernels.divergence, all pairs": lambda x: curve(x, None),
        "kernels.divergence, 500 pairs": lambda x: curve(x, 500),
        "kernels.zero_crossings": kernels.zero_crossings,
        "kernels.wolf_lyapunov": kernels.wolf_lyapunov,
        "kernels.diffusion_entropy": kernels.diffusion_entropy,
    }
    times = {name: seconds_per_window(call, sample) for name, call in (peers() | ours).items()}
    for name, seconds in times.items():
        print(f"  {name:44}{seconds * 1e3:10.3f} ms")

    def peer(package: str, what: str) -> float:
        matching = (
            t for name, t in times.items() if name.startswith(package) and name.endswith(what)
        )
        return next(matching, math.nan)

    print(f"DFA against antropy's: {peer('antropy', 'DFA') / times['kernels.dfa']:.0f} times")
    neurokit = [peer("neurokit2", "Lyapunov") + peer("neurokit2", dfa) for dfa in ("DFA", "sizes")]
    print("The whole default engine, per channel-window, against NeuroKit2's Lyapunov plus DFA:")
    for name, (quiet, timed) in sets.items():
        seconds = engine_seconds(quiet, timed, Settings())
        usual, matched = (slower / seconds for slower in neurokit)
        print(f"  {name:24}{seconds * 1e6:6.0f} µs{usual:8.0f} times ({matched:.0f} on our bins)")


def hard_windows(quiet: Floats, ictal: Floats) -> None:
    rail = 2 * quiet.std(axis=1, keepdims=True)
    kinds = {"ictal": ictal, "flat": 0 * quiet, "clipped": np.clip(ictal, -rail, rail)}
    kinds |= {"ictal × 10": 10 * ictal, "quiet ÷ 10": quiet / 10}
    usual = engine_seconds(quiet, quiet, Settings())
    ratios = (f"{k} {engine_seconds(quiet, x, Settings()) / usual:.2f}" for k, x in kinds.items())
    print("  " + ", ".join(ratios))


def beta_errors(quiet: Floats, timed: Floats) -> Floats:
    radii = SHELL_PER_SD * quiet.std(axis=1)
    curves, _, growth = Shells(len(timed), MeasureSettings().max_pairs).follow(timed, radii)
    errors = []
    for x, outer, fast in zip(timed, radii * growth, curves, strict=True):
        exact = kernels.divergence(x, (outer / math.sqrt(2), outer)).curve
        errors.append(kernels.psic_slope(fast).beta - kernels.psic_slope(exact).beta)
    return np.array(errors)


def scaling(quiet: Floats) -> None:
    def channels(count: int) -> Floats:
        return np.resize(quiet[:25], (count, WINDOW))

    for count in (1, 25, 50, 100, 250):
        signal = channels(count)
        seconds = engine_seconds(signal, signal, Settings())
        tracemalloc.start()
        engine = Engine(simulated_layout(count), Settings())
        for _ in range(2):
            engine.feed(Chunk(signal))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"  {count:4} channels{seconds * 1e6:6.0f} µs{peak / count / 1e3:7.0f} kB per channel"
        )
    os.sched_setaffinity(0, CORES[:2])
    signal = channels(250)
    one, two = np.median(
        [
            [
                engine_seconds(signal, signal, Settings(measures=MeasureSettings(threads=n)))
                for n in (1, 2)
            ]
            for _ in range(3)
        ],
        axis=0,
    )
    print(f"Two threads against one, at 250 channels: {one / two:.2f} times")
    os.sched_setaffinity(0, CORES[:1])


def optional_costs(quiet: Floats) -> None:
    def cost(*groups: OptionalGroup) -> float:
        return engine_seconds(quiet, quiet, Settings(measures=MeasureSettings(optional=groups)))

    core = cost()
    print(
        f"  core {core * 1e6:.0f} µs; "
        + ", ".join(f"{g} {(cost(g) - core) * 1e6:+.0f}" for g in OPTIONAL)
    )


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the kernels and the engine.")
    parser.add_argument("segments", type=Path)
    folder = parser.parse_args().segments
    os.sched_setaffinity(0, CORES[:1])
    os.environ["OMP_NUM_THREADS"] = "1"
    warnings.simplefilter("ignore")
    bonn, bonn_ictal = (
        load(find_recordings(folder / f"bonn-{k}")) for k in ("interictal", "ictal")
    )
    grid, grid_ictal = (load([folder / f"grid76-{kind}.edf"]) for kind in ("preictal", "ictal"))
    sets = {
        "Bonn quiet": (bonn, bonn),
        "Bonn ictal": (bonn[::2], bonn_ictal),
        "grid76 quiet": (grid, grid),
        "grid76 ictal": (grid, grid_ictal),
    }
    print("One window of 2,500 samples, on one core:")
    beside_peers(sets)
    print("Cost against quiet windows, for Bonn and for grid76:")
    hard_windows(*sets["Bonn ictal"])
    hard_windows(*sets["grid76 ictal"])
    errors = np.concatenate([beta_errors(*pair) for pair in sets.values()])
    print(
        f"Fast β within 0.05 of all pairs: {np.mean(np.abs(errors) <= 0.05):.1%} of {errors.size} "
        f"windows (mean error {np.nanmean(errors):+.4f}, SD {np.nanstd(errors):.4f})"
    )
    print("Time per channel-window, and peak memory:")
    scaling(grid)
    print("Optional measures, per channel-window:")
    optional_costs(grid[:25])


if __name__ == "__main__":
    main()
