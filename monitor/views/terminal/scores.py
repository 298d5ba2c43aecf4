"""The table that `seizmon evaluate` prints."""

from collections.abc import Mapping
from pathlib import PurePosixPath

from rich import box
from rich.table import Column, Table
from rich.text import Text

from monitor.archive.scoring import Score, total
from monitor.base.text import printable

_HEADINGS = ("Found", "Delay\nmedian", "False", "Armed\nhours", "False per hour\n(95% interval)")


def _cells(score: Score) -> list[str]:
    rate = "-"
    if interval := score.false_per_h_interval:
        rate = f"{score.false * 3600 / score.armed_s:.3g} ({interval[0]:.2g}-{interval[1]:.3g})"
    return [
        f"{len(score.delays_s)}/{score.seizures}",
        "-" if score.median_delay_s is None else f"{score.median_delay_s:.1f} s",
        str(score.false),
        f"{score.armed_s / 3600:.2f}",
        rate,
        f"{score.alarm_s / score.duration_s:.0%}" if score.duration_s else "-",
        "-" if score.szcore_f1 is None else f"{score.szcore_f1:.2f}",
    ]


def score_table(folders: Mapping[str, Mapping[str, Score]], profiles: Mapping[str, str]) -> Table:
    figures = (
        Column(h, justify="right", no_wrap=True) for h in (*_HEADINGS, "In\nalarm", "SzCORE\nF1")
    )
    used = " and ".join(sorted(set(profiles.values())))
    table = Table(
        Column("Recording", overflow="fold"),
        *figures,
        box=box.SIMPLE_HEAD,
        collapse_padding=True,
        pad_edge=False,
        caption=f"Profile: {used}. Research software, not a medical device.",
    )
    for folder, scores in folders.items():
        for name, score in scores.items():
            table.add_row(Text(printable(PurePosixPath(name).name)), *_cells(score))
        summed = _cells(total(scores.values()))
        table.add_row(Text(printable(f"{folder}/")), *summed, style="bold", end_section=True)
    everything = total(score for scores in folders.values() for score in scores.values())
    table.add_row("Total", *_cells(everything), style="bold")
    return table
