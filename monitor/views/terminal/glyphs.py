"""Small pictures made of characters, and the pieces that both terminal views share."""

from collections.abc import Sequence

import numpy as np
from rich.text import Text

from monitor.base.results import Floats
from monitor.base.text import clock_time, printable
from monitor.payloads.alarms import AlarmMessage, Priority
from monitor.payloads.stays import Stay

DISCLAIMER = "Research software, not a medical device"
RED, AMBER, GREEN, BLUE, PURPLE = (
    "bold bright_white on red3",
    "bold black on gold1",
    "bold bright_white on dark_green",
    "bold bright_white on dodger_blue3",
    "bold bright_white on dark_magenta",
)
GREY = "bold bright_white on grey35"
_LEVELS = "▁▂▃▄▅▆▇"  # no full block, which would merge with the row above
_BRAILLE_BITS = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
# Letters five pixels high, as rows from the top.
_FONT = {
    "A": "010 101 111 101 101",
    "E": "111 100 110 100 111",
    "G": "0111 1000 1011 1001 0111",
    "I": "111 010 010 010 111",
    "L": "100 100 100 100 111",
    "M": "10001 11011 10101 10001 10001",
    "N": "1001 1101 1011 1001 1001",
    "O": "0110 1001 1001 1001 0110",
    "P": "110 101 110 100 100",
    "R": "110 101 110 101 101",
    "S": "011 100 010 001 110",
    "T": "111 010 010 010 010",
    "U": "101 101 101 101 111",
    "W": "10001 10001 10101 11011 10001",
    "Y": "101 101 010 010 010",
    "Z": "111 001 010 100 111",
    " ": "0 0 0 0 0",
}


def line(text: str, style: str = "", width: int | None = None, centred: bool = False) -> Text:
    """One line of literal text, cut or padded to `width`."""
    made = Text(printable(text), style=style, no_wrap=True, overflow="ellipsis")
    if width is not None:
        made.align("center" if centred else "left", max(width, 0))
    return made


def big_letters(word: str, large: bool) -> list[str]:
    """Three lines of half blocks, or five lines of double-width blocks."""
    rows = ["0".join(parts) for parts in zip(*(_FONT[c].split() for c in word), strict=True)]
    if large:
        return ["", *("".join("██" if pixel == "1" else "  " for pixel in row) for row in rows)]
    rows.insert(0, "0" * len(rows[0]))
    pairs = (zip(rows[i], rows[i + 1], strict=True) for i in (0, 2, 4))
    return ["".join(" ▄▀█"[int(top + bottom, 2)] for top, bottom in pair) for pair in pairs]


def sparkline(values: Floats, width: int, least_range: float) -> str:
    """The newest value is on the right. `least_range` keeps small wobbles looking small."""
    values = values[np.linspace(0, values.size - 1, min(width, values.size)).round().astype(int)]
    known = np.isfinite(values)
    if not known.any():
        return " " * width
    low = values[known].min()
    levels = (np.nan_to_num(values - low) / max(values[known].max() - low, least_range) * 6).round()
    bars = (_LEVELS[int(level)] if ok else " " for level, ok in zip(levels, known, strict=True))
    return "".join(bars).rjust(width)


def braille_plot(
    curves: Sequence[Floats], low: float, high: float, width: int, height: int
) -> list[str]:
    """Curves as joined dots, two across and four down per character."""
    dots = np.zeros((4 * height, 2 * width), bool)
    rows = np.arange(len(dots))[:, None]
    for curve in curves:
        if curve.size < 2 or not np.isfinite(curve).all() or not high > low:
            continue
        if curve.size < dots.shape[1]:
            curve = np.interp(
                np.linspace(0, curve.size - 1, dots.shape[1]), range(curve.size), curve
            )
        depth = np.clip((high - curve) / (high - low) * len(dots), 0, len(dots) - 1).astype(int)
        starts = np.arange(dots.shape[1]) * curve.size // dots.shape[1]
        dots |= (rows >= np.minimum.reduceat(depth, starts)) & (
            rows <= np.maximum.reduceat(depth, starts)
        )
    codes = (dots.reshape(height, 4, width, 2) * _BRAILLE_BITS[:, None]).sum(axis=(1, 3))
    return ["".join(chr(0x2800 + code) if code else " " for code in row) for row in codes.tolist()]


def alarm_style(alarm: AlarmMessage) -> str:
    if alarm.acknowledged:
        return "red" if alarm.priority is Priority.HIGH else "yellow"
    return RED if alarm.priority is Priority.HIGH else AMBER


def whose_words(alarm: AlarmMessage, stay: Stay | None, present: Stay | None) -> str:
    """Nothing for the patient who is in the bed."""
    if not alarm.must_be_seen or (stay and stay.id) == (present and present.id):
        return ""
    if not (stay and stay.patient):
        return " of an unknown patient"
    return f" of {'earlier ' * bool(present)}patient {stay.patient}"


def alarm_words(
    alarm: AlarmMessage, whose: str = "", unconfirmed: bool = False, lasted_s: float | None = None
) -> str:
    flags = ["ended"] * (not alarm.active) + ["acknowledged"] * alarm.acknowledged
    flags += [alarm.sureness] if alarm.sureness else []
    flags += ["answered here, unconfirmed"] * unconfirmed
    state = f" ({', '.join(flags)})" if flags else ""
    state += "" if lasted_s is None else f" for {clock_time(lasted_s)}"
    when = f"{alarm.raised_at.astimezone():%H:%M:%S}"
    return f"{when} {alarm.shown_kind.upper()}{whose}{state}  {alarm.message}"


def key_help(keys: str, pause_left_s: float, width: int, aside: str = "") -> Text:
    if pause_left_s:
        return line(
            f" AUDIO PAUSED for {pause_left_s:.0f} s more; p resumes.  {keys}", AMBER, width
        )
    gap = width - len(keys) - len(aside)
    return line(keys + (" " * gap + aside if gap > 1 else ""), "dim", width)
