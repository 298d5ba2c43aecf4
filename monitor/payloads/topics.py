"""The names of a bed's topics."""

from typing import Literal

from monitor.base.errors import UserError

MAX_ACK_BYTES = 4096
_MAX_BED_BYTES = 64
Channel = Literal[
    "alarm", "status", "open", "features", "ack", "eeg", "resend", "request", "look", "view"
]


def topic(bed: str, channel: Channel) -> str:
    return f"seizmon/{bed}/{channel}"


def check_bed(bed: str) -> str:
    fits = bed.isprintable() and bed.strip() and len(bed.encode()) <= _MAX_BED_BYTES
    if not fits or set(bed) & set("/+#"):
        raise UserError(
            f"the bed name {bed!r} cannot be part of an MQTT topic; use 1 to {_MAX_BED_BYTES} "
            "bytes of printable text without /, + or #"
        )
    return bed
