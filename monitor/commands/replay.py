"""`seizmon replay`: play a recording as an LSL stream."""

import argparse
import hashlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from monitor.base.errors import UserError
from monitor.base.text import brief_list, say
from monitor.commands import options
from monitor.system.files import name_order
from monitor.system.signals import terminate_as_ctrl_c_does

if TYPE_CHECKING:
    from monitor.sources.recording import ReadOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--name", default="replay", help="the stream's name (default: %(default)s)")
    parser.add_argument(
        "--speed", type=options.positive_number, default=1.0, metavar="X", help="times real speed"
    )
    parser.add_argument(
        "--start",
        type=float,
        default=0.0,
        metavar="SECONDS",
        help="where in the recording to begin",
    )
    parser.add_argument("--loop", action="store_true", help="begin again at the end")
    parser.add_argument(
        "--no-wait", action="store_true", help="play at once, not when a consumer connects"
    )
    options.add_join_option(parser)
    options.add_config_option(parser)
    options.add_channels_option(parser)
    options.add_reading_options(parser)


def _files_to_play(args: argparse.Namespace, reading: "ReadOptions") -> list[Path]:
    """With --join, the run of consecutive files that a folder holds, or that a file is part of."""
    from monitor.sources.files.folders.listing import (
        find_recordings,
        is_recording,
        only_recording_in,
    )
    from monitor.sources.files.folders.nights import plan_nights
    from monitor.sources.files.formats import is_folder

    if not args.join:
        return [only_recording_in(args.file)]
    if not is_folder(args.file):
        beside = sorted(filter(is_recording, args.file.parent.iterdir()), key=name_order)
        nights, remarks = plan_nights(beside, reading)
        for remark in remarks:
            say(f"warning: {remark}", error=True)
        return next((night for night in nights if args.file in night), [args.file])
    nights, remarks = plan_nights(find_recordings(args.file), reading)
    if len(nights) != 1:
        why = f" ({brief_list(remarks, 2)})" if remarks else ""
        raise UserError(
            f"{args.file}: it holds {len(nights)} separate recordings{why}; name a file of one"
        )
    return nights[0]


def run(args: argparse.Namespace) -> int:
    from monitor.base.chunk import Chunk
    from monitor.sources.cutting import between
    from monitor.sources.files.folders.nights import open_night
    from monitor.sources.files.marks import notes_or_none, pooled, review_marks
    from monitor.sources.lsl.outlet import Outlet
    from monitor.sources.recording import Span

    if not args.name.strip() or not args.name.isprintable():
        raise UserError(f"--name {args.name!r} must be printable text")
    reading = options.reading_from(args, options.settings_from(args).signal.channels)
    night = open_night(_files_to_play(args, reading), reading)
    recording, notes = night.whole, [notes_or_none(file, reading.words) for file in night.files]
    together = pooled(list(zip(notes, night.offsets_s, strict=True)))
    marks, doubts = review_marks(together, reading.words, recording.duration_s)
    layout, length_s = recording.layout, recording.duration_s - args.start
    if not (args.start >= 0 and length_s * layout.rate_hz >= 1):
        raise UserError(f"--start must be within the recording's {recording.duration_s:g} s")
    for warning in dict.fromkeys((*recording.warnings, *doubts)):
        say(f"warning: {warning}", error=True)

    # The same file is the same source, so a monitor reconnects to it and to no other. A file's
    # name may hold a patient's, so only a hash goes on the network.
    source_id = "seizmon-" + hashlib.sha256(bytes(recording.path.resolve())).hexdigest()[:16]
    outlet = Outlet(args.name, source_id, layout)
    if marks:
        outlet.open_marker_stream()
    seizures = [span for span in (marks.seizures if marks else ()) if span.end_s >= args.start]

    def chunks() -> Iterator[Chunk]:
        shift_s = -args.start
        while True:
            cut = [(max(span.onset_s, args.start), span.end_s) for span in seizures]
            outlet.schedule(Span(onset_s + shift_s, end_s - onset_s) for onset_s, end_s in cut)
            yield from between(recording.chunks(), layout.rate_hz, args.start)
            if not args.loop:
                return
            shift_s += length_s

    terminate_as_ctrl_c_does()
    try:
        say(f"Stream {args.name!r}: {len(layout.labels)} channels at {layout.rate_hz:g} Hz")
        if not args.no_wait:
            say("Waiting for a consumer, such as `seizmon run`")
            outlet.wait_for_consumer()
        say(f"Playing {length_s:g} s at {args.speed:g} times real speed")
        outlet.play(chunks(), lambda _: args.speed)
        say("Finished")
    except KeyboardInterrupt:
        say("Stopped")
    return 0
