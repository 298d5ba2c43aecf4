"""Runs real monitors for long, through faults, and in numbers. Exits 1 if anything fails.

    python -m soak [memory] [faults] [ward] [station] [--faults N] [--kinds A,B] [--seed N]

All four take about 40 minutes, and need Mosquitto and Chromium. All traffic stays on 127.0.0.1.
"""

import argparse
import logging
import os
import random
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter, deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil

from monitor.commands.options import positive_integer, positive_number
from monitor.live.eeg.past_file import FILE_NAME
from soak.bedside import PAST_QUOTA_MB, Bedside, FalseGreenError, LostAlarmError
from soak.faults import FAULTS
from soak.ward import station, ward

HOURS, CHANNELS, SEIZURE_EVERY_S = 24, 32, 1200
_SLOWEST, _FASTEST, _MOST_LAG_S = 10.0, 120.0, 0.2
_SETTLED_H = 8  # by then the recent EEG, the trends and the lists of alarms have filled
_COMPILE = (
    "from monitor.base.settings.file import Settings; from monitor.engine.engine import warm_up; "
    "warm_up(Settings())"
)
_VERDICTS = {LostAlarmError: "lost alarms", FalseGreenError: "false greens"}
_FAILURES = (*_VERDICTS.values(), "other failures")


def _keep_pace(bed: Bedside) -> None:
    """As fast as the monitor can go, since samples that wait for it would pass for a leak."""
    lags_s = [status["lag_s"] for status in bed.subscriber.all("status", time.monotonic() - 1.1)]
    factor = 0.85 if max(filter(None, lags_s), default=0) > _MOST_LAG_S else 1.03
    bed.amplifier.speed = min(max(factor * bed.amplifier.speed, _SLOWEST), _FASTEST)


def memory(folder: Path) -> bool:
    with Bedside(folder, CHANNELS, speed=_FASTEST / 2) as bed:
        usage, by_hour = (
            psutil.Process(bed.monitor.child.pid),
            [list[int]() for _ in range(HOURS + 1)],
        )
        while (time_s := bed.amplifier.time_s) < HOURS * 3600:
            by_hour[int(time_s // 3600)].append(usage.memory_info().rss)
            if time_s > (bed.seizures + 0.5) * SEIZURE_EVERY_S:
                bed.seize()
                bed.acknowledge()
            _keep_pace(bed)
            time.sleep(0.5)
        sizes = [statistics.median(hour) / 1e6 for hour in by_hour[:HOURS]]
        spread = max(sizes[_SETTLED_H:]) / min(sizes[_SETTLED_H:]) - 1
        print(f"  MB by hour: {[round(size) for size in sizes]}")
        print(f"  spread after {_SETTLED_H} hours: {spread:.1%}")
        counts = bed.audit()
        print(f"  {dict(counts)}")
        in_order = not counts["beds with changes out of order"]
        past_mb = bed.journal.with_name(FILE_NAME).stat().st_size / 1e6
        print(f"  past EEG and trends: {past_mb:.1f} MB, of a quota of {PAST_QUOTA_MB}")
        is_bounded = spread <= 0.05 and 0.95 < past_mb / PAST_QUOTA_MB < 1.01
        return in_order and counts["seizure alarms"] == bed.seizures and is_bounded


def _draw(kinds: list[str], count: int, rng: random.Random) -> list[str]:
    """Each kind once if there is room, and the rest by weight."""
    weights = [FAULTS[kind].weight for kind in kinds]
    drawn = kinds[:count] + rng.choices(kinds, weights, k=max(count - len(kinds), 0))
    rng.shuffle(drawn)
    return drawn


def _one_bed(
    folder: Path, number: int, waiting: deque[tuple[int, str]], args: argparse.Namespace
) -> Counter[str]:
    """Takes faults until none is left. After a failure it goes on with fresh parts."""
    counts, groups = Counter[str](), {FAULTS[kind].group for kind in args.kinds}
    while waiting:
        place = Path(tempfile.mkdtemp(prefix=f"bed{number}-", dir=folder))
        shutil.copytree(folder / "cache", place / "cache")
        with Bedside(
            place,
            4,
            args.speed,
            small_disk="disk_fills" in args.kinds,
            old_broker=number % 2 == 1,
            on_terminal="terminal" in groups,
            env={"NUMBA_CACHE_DIR": str(place / "cache")},
        ) as bed:
            doing, began = "start", time.monotonic()
            try:
                while task := _next(waiting):
                    if doing == "start":
                        bed.until_armed()
                    doing, began = f"{task[0]} {task[1]}", time.monotonic()
                    FAULTS[task[1]].inject(bed, random.Random(f"{args.seed} {task[0]}"))
                    bed.acknowledge()
                    bed.until_armed()
                    counts["faults survived"] += 1
                    print(f"  {doing}: {time.monotonic() - began:.0f} s", flush=True)
                if doing != "start":
                    doing = "audit"
                    counts.update(bed.audit())
            except Exception as error:  # whatever it is, it is counted and fails the soak
                counts[verdict := _VERDICTS.get(type(error), "other failures")] += 1
                shown = [alarm.message for alarm in bed.station.alarms]
                print(f"  {doing}: {verdict.upper()}: {error!r}; {bed.station.state} {shown}")
    return counts


def _next(waiting: deque[tuple[int, str]]) -> tuple[int, str] | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


def faults(folder: Path, args: argparse.Namespace) -> bool:
    drawn = _draw(args.kinds, args.faults, random.Random(args.seed))
    print(f"  {dict(Counter(drawn))}", flush=True)
    env = {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}
    subprocess.run([sys.executable, "-c", _COMPILE], env=env, check=True)
    waiting, counts, began = deque(enumerate(drawn, 1)), Counter[str](), time.monotonic()
    with ThreadPoolExecutor(args.beds) as beds:
        try:
            for result in beds.map(lambda n: _one_bed(folder, n, waiting, args), range(args.beds)):
                counts.update(result)
        finally:
            waiting.clear()  # so that Ctrl-C stops the other beds too
    failures = {name: counts.pop(name, 0) for name in _FAILURES}
    print(f"  {dict(sorted(counts.items()))}\n  {failures} in {time.monotonic() - began:.0f} s")
    return not any(failures.values())


def _kinds(text: str) -> list[str]:
    names = text.split(",")
    if unknown := set(names) - set(FAULTS) - {fault.group for fault in FAULTS.values()}:
        raise argparse.ArgumentTypeError(f"there is no fault or group named {unknown.pop()}")
    return [kind for kind, fault in FAULTS.items() if kind in names or fault.group in names]


def main() -> int:
    parts: dict[str, Callable[[Path], bool]] = {
        "memory": memory,
        "faults": lambda folder: faults(folder, args),
        "ward": ward,
        "station": station,
    }
    listed = ", ".join(f"{kind} ({fault.group})" for kind, fault in FAULTS.items())
    parser = argparse.ArgumentParser(description="Soak the monitor.", epilog=f"Faults: {listed}.")
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--faults", type=positive_integer, default=300, metavar="N")
    parser.add_argument(
        "--kinds", type=_kinds, default=list(FAULTS), metavar="A,B", help="faults or their groups"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N")
    parser.add_argument(
        "--beds", type=positive_integer, default=4, metavar="N", help="that share the faults"
    )
    parser.add_argument("--speed", type=positive_number, default=30, metavar="X", help="of a bed")
    args = parser.parse_args()
    chosen = args.parts or list(parts)
    logging.getLogger("seizmon").setLevel(logging.ERROR)  # the stations would log every alarm
    if unknown := set(chosen) - set(parts):
        parser.error(f"there is no part named {unknown.pop()}")
    passed = []
    for name in chosen:
        print(name, flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            passed.append(parts[name](Path(scratch)))
        print("  passed" if passed[-1] else "  FAILED", flush=True)
    return 0 if all(passed) else 1


if __name__ == "__main__":
    sys.exit(main())
