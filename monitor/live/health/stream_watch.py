"""Puts what acquisition reports into words and alarms, and knows whether samples are arriving."""

import logging
from collections.abc import Callable

from monitor.base.results import AlarmKind
from monitor.live.bed_alarms import BedAlarms
from monitor.sources.lsl.acquisition import Flowing, News, Paced, Silent, Skipped
from monitor.sources.lsl.pace import PaceFault

_FIRST_STREAM_PATIENCE_S = 30.0
_ACQUISITION_PATIENCE_S = 3.0
log = logging.getLogger("seizmon")


class StreamWatch:
    def __init__(self, alarms: BedAlarms, silence_s: float, unheard_s: Callable[[], float]) -> None:
        self._alarms, self._unheard_s = alarms, unheard_s
        self._held_up_after_s = silence_s + _ACQUISITION_PATIENCE_S
        self._garbled: str | None = None
        self.name: str | None = None
        self.silence: str | None = "Starting"
        """Why no samples are arriving, or None while they are."""

    @property
    def trouble(self) -> str | None:
        """Why the samples cannot be trusted now, if that is so."""
        return self.silence or self._held_up or self._garbled

    @property
    def _held_up(self) -> str | None:
        """Acquisition reports a silence itself, unless it has hung or the process was stopped."""
        if self.silence or self._unheard_s() < self._held_up_after_s:
            return None
        return f"The monitor was held up, and read no samples for over {self._held_up_after_s:g} s"

    def check(self, ready_for_s: float) -> None:
        """Call it often, with the time since the monitor became able to take a stream."""
        self._alarms.report(AlarmKind.OVERLOAD, self._held_up, "held up", "It is reading again")
        if self.name is None and ready_for_s > _FIRST_STREAM_PATIENCE_S:
            self._alarms.report(AlarmKind.STREAM_LOST, self.silence)

    def take(self, news: News) -> None:
        match news:
            case Flowing(stream):
                self.name, self.silence = stream, None
                self._alarms.report(AlarmKind.STREAM_LOST, None, cured="The stream is back")
            case Skipped(reason):
                self._alarms.report(AlarmKind.STREAM_LOST, reason, "gap")
            case Paced(fault):
                self._report_pace(fault)
            case Silent(reason):
                self.silence = reason
                if self.name:
                    self._alarms.report(AlarmKind.STREAM_LOST, reason)
                else:
                    log.info("%s", reason)

    def on_whole_window(self) -> None:
        self._alarms.report(AlarmKind.STREAM_LOST, None, "gap", "A whole window has arrived")

    def _report_pace(self, fault: PaceFault | None) -> None:
        problem = f"The stream {self.name!r} {fault.problem}" if fault else None
        self._garbled = problem if fault and fault.blinding else None
        # Turning blind is a new alarm, so that acknowledging the lesser fault does not hide it.
        standing = fault and (fault.kind, fault.blinding)
        for kind in (AlarmKind.STREAM_LOST, AlarmKind.BAD_SIGNAL):
            for key, blinding in (("pace", False), ("blinding pace", True)):
                said = problem if standing == (kind, blinding) else None
                self._alarms.report(kind, said, key, problem or "The samples keep pace again")
