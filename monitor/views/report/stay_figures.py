"""The figures of a patient's page. Every sign in them is a link to its EEG."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from monitor.sources.recording import Span, clipped
from monitor.views.report.collector import STAY_TRENDS, TRENDS
from monitor.views.report.drawing import Axis, Chart
from monitor.views.report.spread import delay_colour
from monitor.views.report.stay import DAY_S, Entry, Piece, Stay

_WIDE, _NARROW = 960, 420
_DAY_PX, _CHANNEL_PX, _COLUMN_PX = 24, 15, 80
_MOST_CHANNELS = 32
_HOUR_S = 3600
_LENGTH_EDGES_S = (0, 10, 20, 30, 45, 60, 90, 120, 180, 300, 600)


@dataclass(frozen=True)
class ChannelRank:
    label: str
    first: int
    joined: int
    delay_s: float
    """The median after a seizure's first channel."""


def _stretches(piece: Piece) -> Iterator[tuple[str, str, Span]]:
    """Each is drawn over those before it."""
    yield "unwatched", "recorded, but not watched", Span(0, piece.summary.duration_s)
    yield from (("absent", "a gap", span) for span in piece.summary.gaps)
    yield from (("watched", "watched", span) for span in piece.summary.watched)


def _by_day(at_s: float, span: Span, days: int) -> Iterator[tuple[int, Span]]:
    """The parts of a recording's span that lie in each day, timed from that day's start."""
    placed = span.shifted(at_s)
    for day in range(max(int(placed.onset_s // DAY_S), 0), math.ceil(placed.end_s / DAY_S)):
        yield from ((day, part) for part in clipped([placed], day * DAY_S, DAY_S) if day < days)


def diary(stay: Stay) -> Chart:
    has_clock, days = len(stay.undated) < len(stay.pieces), len(stay.days)
    width_s = DAY_S if has_clock else min(sum(p.summary.duration_s for p in stay.pieces), DAY_S)
    x_title = "Hour of the day" if has_clock else "Seconds, with the recordings laid end to end"
    chart = Chart("", x_title, Axis(0, width_s, _WIDE), Axis(0, 1, _DAY_PX * days))
    chart.label_rows(stay.days)
    if has_clock:
        chart.x_labels = [(chart.x.at(h * _HOUR_S), f"{h:02}:00") for h in range(0, 25, 2)]

    def draw(style: str, day: int, part: Span, *text: str) -> None:
        inset = 1 if style == "seizure" else 4
        down_px = (day * _DAY_PX + inset, (day + 1) * _DAY_PX - inset)
        chart.box(style, (part.onset_s, part.end_s), down_px, *text)

    for day in range(days):
        draw("absent", day, Span(0, width_s), "not recorded")
    for piece in stay.pieces:
        for style, words, span in _stretches(piece):
            for day, part in _by_day(piece.at_s, span, days):
                link = piece.link(day * DAY_S + part.onset_s - piece.at_s)
                draw(style, day, part, f"{piece.name}: {words}", link)
    for entry in stay.entries:
        for day, part in _by_day(entry.at_s, Span(0, max(entry.length_s, 1)), days):
            draw("seizure", day, part, entry.title, entry.link)
    return chart


def _stacks(title: str, x_title: str, bins: int, placed: Sequence[tuple[int, Entry]]) -> Chart:
    """A histogram with a block for each seizure."""
    most = max(*Counter(place for place, _ in placed).values(), 7)
    chart = Chart(title, x_title, Axis(0, bins, _NARROW), Axis(0, most, 140))
    below = Counter[int]()
    for place, entry in placed:
        bottom, top = (chart.y.pixels - chart.y.at(below[place] + more) for more in (0, 0.92))
        chart.box("block", (place + 0.06, place + 0.94), (top, bottom), entry.title, entry.link)
        below[place] += 1
    return chart


def by_hour(stay: Stay) -> Chart | None:
    placed = [(int(e.at_s % DAY_S // _HOUR_S), e) for e in stay.entries if e.piece.started]
    if not placed:
        return None
    chart = _stacks("Seizures by hour", "Hour of the day", 24, placed)
    chart.x_labels = [(chart.x.at(hour), f"{hour:02}") for hour in range(0, 25, 3)]
    return chart


def lengths(stay: Stay) -> Chart | None:
    edges = _LENGTH_EDGES_S
    placed = [(sum(e.length_s >= edge for edge in edges[1:]), e) for e in stay.entries]
    if not placed:
        return None
    x_title = "Seconds from the onset to the alarm's end"
    chart = _stacks("Seizures by length", x_title, len(edges), placed)
    chart.x_labels = [(chart.x.at(i), name) for i, name in enumerate([*map(str, edges), "more"])]
    return chart


def _delays_s(entry: Entry) -> dict[str, float]:
    spread = entry.seizure.spread
    earliest_s = min(spread.values(), default=0.0)
    return {label: joined_s - earliest_s for label, joined_s in spread.items()}


def _ranks(stay: Stay) -> list[ChannelRank]:
    firsts = Counter(label for entry in stay.entries for label in entry.seizure.first)
    delays_s: dict[str, list[float]] = {}
    for entry in stay.entries:
        for label, delay_s in _delays_s(entry).items():
            delays_s.setdefault(label, []).append(delay_s)
    ranks = [ChannelRank(c, firsts[c], len(own), median(own)) for c, own in delays_s.items()]
    return sorted(ranks, key=lambda rank: (-rank.first, -rank.joined, rank.delay_s))


def order(stay: Stay) -> tuple[Chart, list[ChannelRank]] | None:
    """Seizures against channels, with those that most often came first on top."""
    if not (ranks := _ranks(stay)):
        return None
    shown, count = [rank.label for rank in ranks[:_MOST_CHANNELS]], len(stay.entries)
    title = f"{len(shown)} of the {len(ranks)} channels that joined" * (len(shown) < len(ranks))
    x = Axis(0, max(count, _WIDE / _COLUMN_PX), _WIDE)
    chart = Chart(title, "Seizure", x, Axis(0, 1, _CHANNEL_PX * len(shown)))
    chart.label_rows(shown)
    chart.x_labels = [(x.at(i + 0.5), str(i + 1)) for i in range(0, count, math.ceil(count / 34))]
    for column, entry in enumerate(stay.entries):
        delays_s, first = _delays_s(entry), entry.seizure.first
        for row, label in enumerate(shown):
            if label in delays_s:
                when = "first" if label in first else f"{delays_s[label]:.1f} s after the first"
                chart.box(
                    "cell",
                    (column + 0.02, column + 0.98),
                    (row * _CHANNEL_PX, (row + 1) * _CHANNEL_PX - 1),
                    f"{entry.title}. {label}: {when}",
                    entry.link,
                    "#1259a8" if label in first else delay_colour(delays_s[label]),
                )
    return chart, ranks


def _series(piece: Piece, measure: str) -> list[tuple[float, float]]:
    """It ends on NaN, so that no line crosses the time between recordings."""
    if not (coarse := piece.summary.trends):
        return []
    edges_s = np.arange(len(coarse.values[measure]) + 1) * coarse.bin_s
    edges_s = piece.at_s + np.minimum(edges_s, piece.summary.duration_s)
    values = np.array([*coarse.values[measure], None], float)
    # Each bin is drawn as a level, so that one with no neighbour shows too.
    return list(zip(np.repeat(edges_s, 2)[1:], np.repeat(values, 2)[:-1], strict=True))


def _time_labels(stay: Stay, x: Axis) -> list[tuple[float, str]]:
    if len(stay.days) > 2:
        noons = [((day + 0.5) * DAY_S, name) for day, name in enumerate(stay.days)]
        shown = [(x.at(noon_s), name) for noon_s, name in noons if x.low <= noon_s <= x.high]
        return shown[:: math.ceil(len(stay.days) / 10)]
    times_s = np.linspace(x.low, x.high, 8, endpoint=False).round().astype(int).tolist()
    return [(x.at(t), f"{t // _HOUR_S % 24:02}:{t // 60 % 60:02}:{t % 60:02}") for t in times_s]


def trends(stay: Stay) -> list[Chart]:
    end_s = max(piece.at_s + piece.summary.duration_s for piece in stay.pieces)
    x, charts = Axis(stay.pieces[0].at_s, end_s, _WIDE), []
    for measure in STAY_TRENDS:
        points = [point for piece in stay.pieces for point in _series(piece, measure)]
        times_s, values = np.array(points).reshape(-1, 2).T
        chart = Chart(TRENDS[measure], "", x, Axis.covering(values, 110))
        chart.x_labels = _time_labels(stay, x)
        chart.plot("lead", times_s, values)
        for piece in stay.pieces:
            across = (piece.at_s, piece.at_s + piece.summary.duration_s)
            chart.box("recorded", across, (0, chart.y.pixels), piece.name, piece.link(0))
        for entry in stay.entries:
            across = (entry.at_s, entry.at_s + entry.length_s)
            chart.box(
                "seizure", across, (chart.y.pixels - 12, chart.y.pixels), entry.title, entry.link
            )
        charts.append(chart)
    return charts
