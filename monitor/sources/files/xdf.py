"""LabRecorder's XDF files, through pyxdf."""

import logging
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from monitor.base.errors import UserError
from monitor.base.results import Floats
from monitor.base.settings.stream import StreamSettings
from monitor.base.text import brief_list
from monitor.sources.channels import Channel
from monitor.sources.files.contents import (
    Contents,
    check_fits_memory,
    optional_reader,
    piece_bounds,
    spans_of,
)
from monitor.sources.lsl.gaps import GapFinder, rate_mismatch
from monitor.sources.recording import Annotation, ReadOptions, Span


def _first(node: Any, key: str) -> Any:
    """pyxdf wraps every XML child in a list."""
    return (node.get(key) or [None])[0] if isinstance(node, dict) else None


def _text(node: Any, key: str) -> str:
    return str(_first(node, key) or "")


def _choose(streams: Sequence[Any], name: str | None) -> Any:
    signals = [
        stream
        for stream in streams
        if _text(stream["info"], "channel_format") != "string"
        and float(_text(stream["info"], "nominal_srate")) > 0
        and len(stream["time_stamps"])
    ]
    if not signals:
        raise UserError("no signals: none of its streams holds regularly sampled numbers")
    if name:
        chosen = [s for s in signals if _text(s["info"], "name") == name]
    else:
        chosen = [s for s in signals if _text(s["info"], "type").lower() == "eeg"] or signals
    if len(chosen) != 1:
        names = brief_list([repr(_text(stream["info"], "name")) for stream in signals])
        raise UserError(f"choose one of its streams with --variable: {names}")
    return chosen[0]


def read_xdf(path: Path, options: ReadOptions) -> Contents:
    check_fits_memory(path)
    logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
    # Dejittering would smear the gaps.
    with path.open("rb") as file:
        streams, _ = optional_reader("pyxdf").load_xdf(file, dejitter_timestamps=False)
    stream = _choose(streams, options.variable)
    rate_hz = float(_text(stream["info"], "nominal_srate"))
    rows, stamps = stream["time_series"].T, stream["time_stamps"]
    described = (_first(_first(stream["info"], "desc"), "channels") or {}).get("channel", [])
    channels = [
        Channel(_text(node, "label"), rate_hz, _text(node, "unit"), _text(node, "type"))
        for node in (described if len(described) == len(rows) else [None] * len(rows))
    ]
    jumps = GapFinder(rate_hz, StreamSettings().gap_tolerance_s).find(stamps)
    gaps = spans_of(jumps, rate_hz)

    def read(positions: Sequence[int]) -> Iterator[Floats]:
        for start, stop in piece_bounds(rows.shape[1], len(rows)):
            yield np.asarray(rows[list(positions), start:stop], dtype=np.float64)

    def annotations() -> list[Annotation]:
        # Stream time counts samples, so it drifts from the stamps if the true rate is not nominal.
        missing_s = np.zeros(stamps.size)
        missing_s[[jump.index for jump in jumps]] = [gap.duration_s for gap in gaps]
        times_s = np.arange(stamps.size) / rate_hz + missing_s.cumsum()
        rising = np.maximum.accumulate(stamps)
        return [
            Annotation(Span(float(np.interp(stamp, rising, times_s)), 0.0), str(texts[0]))
            for other in streams
            if _text(other["info"], "channel_format") == "string"
            for stamp, texts in zip(other["time_stamps"], other["time_series"], strict=True)
        ]

    stored_s = rows.shape[1] / rate_hz
    stamped_s = stamps[-1] - stamps[0] + 1 / rate_hz - sum(jump.size_s for jump in jumps)
    warnings = rate_mismatch(stamps.size / stamped_s, rate_hz) if stamped_s > 0 else []
    return Contents(channels, stored_s, read, gaps, annotations, warnings=warnings)
