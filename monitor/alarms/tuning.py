"""How a person's request changes a bed's tuning, and what another sensitivity would have done."""

from collections.abc import Mapping, Sequence
from typing import get_args

from monitor.base.chunk import position_of
from monitor.base.errors import UserError
from monitor.base.settings.detection import Sensitivity
from monitor.payloads.requests import RequestMessage
from monitor.payloads.stays import Tuning

LEVELS: tuple[Sensitivity, ...] = get_args(Sensitivity)
"""From the least sensitive."""


def tuned(
    present: Tuning | None, request: RequestMessage, usual: Sensitivity, labels: Sequence[str]
) -> Tuning | None:
    """None if that leaves the bed as its settings have it. Raises `UserError` to refuse."""
    sensitivity = request.sensitivity or (present.sensitivity if present else None)
    ignored = present.ignored if present else ()
    if request.ignore is not None:
        if not labels and set(request.ignore) - set(ignored):
            raise UserError("it has no stream, so its channels are not known")
        absent = [name for name in ignored if name in request.ignore and name not in labels]
        named = sorted(
            {position_of(name, labels, "you") for name in request.ignore if name not in absent}
        )
        if named and len(named) == len(labels):
            raise UserError("ignoring every channel would leave nothing to watch")
        ignored = (*(labels[position] for position in named), *absent)
    if sensitivity in (None, usual) and not ignored:
        return None
    other = None if sensitivity == usual else sensitivity
    return Tuning(sensitivity=other, ignored=ignored, by=request.by)


def would_ring(
    confidence: float | None,
    rang: bool,
    level: Sensitivity,
    present: Sensitivity,
    rings_from: Mapping[Sensitivity, float],
) -> bool:
    """Roughly, of an alarm or a near miss. More sensitivity loses none, and less adds none."""
    if confidence is None or level == present:
        return rang
    is_enough = confidence >= rings_from[level]
    return (
        (rang or is_enough) if LEVELS.index(level) > LEVELS.index(present) else rang and is_enough
    )
