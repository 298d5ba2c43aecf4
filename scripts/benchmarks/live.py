"""Times the whole program: start-up, alarm latency at 128 channels, and long files.

    python scripts/benchmarks/live.py [start_up] [latency] [long_files]

Takes about fifteen minutes, and needs Linux, Mosquitto and 1.5 GB of temporary disk space.
"""

import os
import statistics
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import edfio
import numpy as np
import psutil

import rig
from monitor.sources.cutting import between
from monitor.sources.simulator import every, simulate, simulated_layout

LATENCY_RUN_S, SEIZURE_EVERY_S, RULES = 300, 75, 12


def start_up(folder: Path) -> None:
    times_s = []
    for i in range(6):
        with closing(rig.Amplifier(channels=128, speed=1)) as amplifier:
            started = time.monotonic()
            args = ("run", "--stream", amplifier.name, "--data-dir", folder)
            with closing(rig.seizmon(folder / f"start-{i}.log", *args)) as monitor:
                monitor.says("128 channels")
                times_s.append(time.monotonic() - started)
    warm = times_s[1:]
    print(
        f"Launch to first samples: median {statistics.median(warm):.2f} s, worst {max(warm):.2f} s"
    )


def touchy_rules(folder: Path) -> Path:
    """Seizures are too slow to give hundreds of alarms, so touchy rules supply the rest."""
    rule = '[[rules]]\nname = "{0}"\nmeasure = "theta_amplitude"\ncompare = "ratio"\nabove = 1.25\n'
    rule += 'duration_s = 0\nchannels = ["E{0}"]\n'
    (folder / "rules.toml").write_text("".join(rule.format(100 + i) for i in range(RULES)))
    return folder / "rules.toml"


def latency(folder: Path) -> None:
    cores = os.sched_getaffinity(0)
    # The amplifier, the broker and the subscriber stand in for other computers.
    own, others = {min(cores)}, cores - {min(cores)} or cores
    os.sched_setaffinity(0, others)
    with (
        closing(rig.Mosquitto(folder)) as broker,
        closing(rig.Subscriber(broker.port)) as subscriber,
        closing(rig.Amplifier(channels=128, speed=10)) as amplifier,
    ):
        args = ("--stream", amplifier.name, "--broker", broker.url, "--data-dir", folder / "data")
        os.sched_setaffinity(0, own)
        extras = ("--config", touchy_rules(folder), "--send-eeg")
        monitor = rig.seizmon(folder / "run.log", "run", *args, *extras)
        os.sched_setaffinity(0, others)
        with closing(monitor):
            subscriber.first("status", state="monitoring")
            amplifier.speed = 1
            time.sleep(2)
            began, usage = time.monotonic(), psutil.Process(monitor.child.pid)
            usage.cpu_percent()
            psutil.cpu_times_percent()
            for _ in range(LATENCY_RUN_S // SEIZURE_EVERY_S):
                amplifier.seize()
                time.sleep(SEIZURE_EVERY_S)
            load, machine = usage.cpu_percent(), psutil.cpu_times_percent()
    os.sched_setaffinity(0, cores)
    delays = [
        (1e3 * (at - amplifier.pushed_at[alarm["stream_time_s"]]), alarm["kind"])
        for at, channel, alarm in subscriber.received
        if channel == "alarm" and at > began and alarm["state"] == "raised"
    ]
    ms, seizures = [d for d, _ in delays], [round(d) for d, kind in delays if kind == "seizure"]
    ended = len(subscriber.all("alarm", began, kind="seizure", state="ended"))
    print(
        f"{len(ms)} alarms at 128 channels on one core ({load:.0f}% busy): median "
        f"{np.median(ms):.0f} ms, 99% {np.percentile(ms, 99):.0f} ms, worst {max(ms):.0f} ms; "
        f"seizures {seizures} ms, of which {ended} ended"
    )
    first, *_, last = (np.median(part) for part in np.array_split(ms, 5))
    print(f"Median latency in the first fifth {first:.0f} ms, and in the last {last:.0f} ms")
    stolen = machine.steal / (100 - machine.idle - machine.iowait)
    print(f"The processors were held back by a hypervisor for {stolen:.0%} of their working time")


def long_files(folder: Path) -> None:
    layout = simulated_layout(19)
    chunks = between(simulate(layout, every(1800, 900)), layout.rate_hz, 0, 3600)
    hour = np.hstack([chunk.samples for chunk in chunks])
    content = edfio.Edf([edfio.EdfSignal(row, layout.rate_hz) for row in hour]).to_bytes()
    header_bytes = 256 * (len(hour) + 1)
    for hours in (1, 24):
        with (folder / "long.edf").open("wb") as file:
            file.write(content[:236] + b"%-8d" % (3600 * hours) + content[244:header_bytes])
            file.writelines([content[header_bytes:]] * hours)
        started, peak = time.monotonic(), 0
        run = rig.seizmon(
            folder / "long.log", "analyze", folder / "long.edf", "--out", folder, "--report"
        )
        usage = psutil.Process(run.child.pid)
        while run.child.poll() is None:
            peak = max(peak, usage.memory_info().rss)
            time.sleep(0.05)
        taken_s = time.monotonic() - started
        if run.child.returncode:
            raise RuntimeError(run.output)
        size = f"the report has {(folder / 'long.html').stat().st_size / 1e6:.1f} MB"
        print(f"{hours} h of 19 channels: {taken_s:.0f} s, {peak / 1e6:.0f} MB; {size}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (start_up, latency, long_files)}
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"there is no part named {unknown.pop()}")
    for name in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Path(scratch))
