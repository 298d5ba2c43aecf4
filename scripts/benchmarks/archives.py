"""Times `seizmon analyze` on simulated EDF files. Each time is the whole command's, on two cores.

    python scripts/benchmarks/archives.py [--against COMMIT [--hours H]]

It times long recordings with one job and with two, or else everyday commands in turns with an
earlier commit's. Either takes five minutes, and needs Linux, git, two idle cores, 10 GB of
memory and 2 GB of disk.

With `--hours`, it times `analyze --report` on so many hours of 128 channels at 2,048 Hz, in turns
with that commit's. The recording is one real file of 1.9 GB an hour, in the temporary folder. It
repeats ten simulated minutes with a seizure, which saves simulating but none of the analysis.
From one hour on, a report measures as many windows an hour as for a day. Starting, and drawing
the report, take the same few seconds for any length.
"""

import argparse
import csv
import math
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import edfio
import numpy as np

from monitor.sources.cutting import between
from monitor.sources.simulator import every, simulate, simulated_layout
from studies.releases import Version
from upkeep.environment import ROOT

CASES = ((128, 2048, 3600), (1, 500, 24 * 3600))
"""Channels, rate in Hz and length in seconds."""
_FULL_SCALE_UV = 1000
_SEIZURE_EVERY_S = 600
_ALARM_COLUMNS = ("onset", "duration", "eventType", "channels")
_RECORDS_FIELD = slice(236, 244)


def write_recording(path: Path, channels: int, rate_hz: int, seconds: int) -> None:
    layout = simulated_layout(channels, rate_hz)
    chunks = between(simulate(layout, every(_SEIZURE_EVERY_S, 300)), rate_hz, 0, seconds)
    samples = np.hstack([chunk.samples.astype(np.float32) for chunk in chunks])
    limits = (-_FULL_SCALE_UV, _FULL_SCALE_UV)
    signals = [
        edfio.EdfSignal(row, rate_hz, label=label, physical_range=limits)
        for row, label in zip(samples, layout.labels, strict=True)
    ]
    edfio.Edf(signals).write(path)


def repeat_recording(path: Path, times: int) -> None:
    start, stored = edfio.read_edf(path).bytes_in_header_record, bytearray(path.read_bytes())
    stored[_RECORDS_FIELD] = f"{times * int(stored[_RECORDS_FIELD]):<8}".encode()
    with path.open("wb") as file:
        file.write(stored[:start])
        file.writelines([stored[start:]] * times)


def analyze(tree: Path, recording: Path, *flags: str, is_first: bool = False) -> tuple[float, str]:
    """The time taken, and the events found. A first run starts with no compiled kernels."""
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "monitor", "analyze", str(recording), "--out", out, *flags]
        env = os.environ | {"PYTHONPATH": str(tree)}
        env |= {"NUMBA_CACHE_DIR": f"{out}/cache"} if is_first else {}
        started = time.perf_counter()
        subprocess.run(command, cwd=tree, env=env, check=True, capture_output=True)
        taken_s = time.perf_counter() - started
        with next(Path(out).glob("*_events.tsv")).open() as file:
            rows = csv.DictReader(file, delimiter="\t")
            return taken_s, repr([[row[name] for name in _ALARM_COLUMNS] for row in rows])


def in_turns(name: str, runs: dict[str, Callable[[], tuple[float, str]]], repeats: int) -> None:
    """This machine's speed drifts, so the two are never timed far apart."""
    rounds = [[run() for run in runs.values()] for _ in range(repeats)]
    times_s = [[taken_s for taken_s, _ in column] for column in zip(*rounds, strict=True)]
    first_s, second_s = map(statistics.median, times_s)
    listed = (
        f"{run} {np.round(each, 1).tolist()} s" for run, each in zip(runs, times_s, strict=True)
    )
    same = len({events for each in rounds for _, events in each}) == 1
    print(
        f"{name}: {'; '.join(listed)}: {first_s / second_s:.2f} times as fast, "
        f"with {'the same' if same else 'other'} alarms",
        flush=True,
    )


def long_recordings(recording: Path, repeats: int) -> None:
    for channels, rate_hz, seconds in CASES:
        write_recording(recording, channels, rate_hz, seconds)
        os.sync()  # or writing it out would slow the first run
        run = partial(analyze, ROOT, recording, "--profile", "intracranial", "--jobs")
        runs = {f"--jobs {jobs}": partial(run, jobs) for jobs in "12"}
        in_turns(f"{channels} × {rate_hz} Hz for {seconds} s", dict(runs), repeats)


def against(commit: str, recording: Path, repeats: int, hours: float | None) -> None:
    trees = {commit: Version.released(commit, recording.parent).source, "now": ROOT}

    def compare(name: str, *flags: str, is_first: bool = False) -> None:
        run = partial(analyze, is_first=is_first)
        runs = {label: partial(run, tree, recording, *flags) for label, tree in trees.items()}
        in_turns(name, dict(runs), repeats)

    analyze(trees[commit], recording, "--features")
    if hours:
        times = math.ceil(hours * 3600 / _SEIZURE_EVERY_S)
        write_recording(recording, 128, 2048, _SEIZURE_EVERY_S)
        repeat_recording(recording, times)
        os.sync()
        name = f"--report, on {times * _SEIZURE_EVERY_S / 3600:.3g} h of 128 × 2048 Hz"
        compare(name, "--report", "--profile", "intracranial")
        return
    compare("A first --report, on 7 minutes of 2 channels", "--report", is_first=True)
    write_recording(recording, 32, 250, 1800)
    for flags in (["--report"], ["--features"], []):
        compare(f"{' '.join(flags) or 'Plain'}, on 30 minutes of 32 channels", *flags)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time analyze.")
    parser.add_argument("--against", metavar="COMMIT")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--hours", type=float, help="time a long report, with --against")
    args = parser.parse_args()
    if args.hours is not None and not (args.against and args.hours > 0):
        parser.error("--hours needs a number above 0, and --against")
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    with tempfile.TemporaryDirectory() as scratch:
        write_recording(recording := Path(scratch, "recording.edf"), 2, 400, 420)
        analyze(ROOT, recording, "--features")
        if args.against:
            against(args.against, recording, args.repeats, args.hours)
        else:
            long_recordings(recording, args.repeats)


if __name__ == "__main__":
    main()
