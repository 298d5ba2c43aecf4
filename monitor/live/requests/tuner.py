"""Puts the present stay's tuning into effect, and foretells what another sensitivity would do."""

from collections.abc import Iterable

from monitor.alarms.stays import Stays
from monitor.alarms.tuning import LEVELS, tuned, would_ring
from monitor.base.errors import UserError
from monitor.base.results import AlarmChange, AlarmKind
from monitor.base.settings.detection import Sensitivity
from monitor.base.text import brief_list
from monitor.engine.engine import Engine
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.requests import RequestMessage
from monitor.payloads.status import Outlook

_REMEMBERED = 1000


class Tuner:
    def __init__(self, usual: Sensitivity) -> None:
        self._usual = usual
        self._seizures: dict[str, tuple[str, float | None]] = {}
        """The stay's id and the confidence of each of the latest seizure alarms."""

    def recall(self, earlier: Iterable[AlarmMessage]) -> None:
        for change in earlier:
            self.follow(change)

    def follow(self, change: AlarmMessage) -> None:
        if change.kind is AlarmKind.SEIZURE and change.stay:
            self._seizures[change.alarm_id] = (change.stay.id, change.confidence)
            if len(self._seizures) > _REMEMBERED:
                del self._seizures[next(iter(self._seizures))]

    def sensitivity(self, stays: Stays) -> Sensitivity:
        tuning = stays.present.tuning
        return (tuning and tuning.sensitivity) or self._usual

    def apply(self, stays: Stays, engine: Engine) -> list[AlarmChange]:
        tuning = stays.present.tuning
        return engine.tune(self.sensitivity(stays), tuning.ignored if tuning else ())

    def after(
        self, stays: Stays, request: RequestMessage, engine: Engine | None
    ) -> tuple[Stays, str]:
        """With what the person did, in words. They are the same stays if it is refused."""
        present = stays.present
        try:
            if request.stay_id not in (None, present.id):
                raise UserError(f"the bed has meanwhile got {present.occupant}")
            if present.empty:
                raise UserError("the bed is empty, and tuning ends with a stay")
            labels = engine.layout.labels if engine else ()
            tuning = tuned(present.tuning, request, self._usual, labels)
        except UserError as refusal:
            return stays, f"changed nothing, since {refusal}"
        after = stays.with_present(tuning=tuning)
        was, now = (each.ignored if each else () for each in (present.tuning, tuning))
        deed = f"tuned the bed to {self.sensitivity(after)} sensitivity"
        deed += f", ignoring {brief_list(now, 8) if now else 'no channel'}"
        if again := [label for label in was if label not in now]:
            deed += f"; it watches {brief_list(again, 8)} again"
        return after, deed

    def outlook(self, stays: Stays, engine: Engine) -> Outlook:
        ids, present, bars = set(stays.present_ids), self.sensitivity(stays), engine.rings_from
        own = [confidence for stay_id, confidence in self._seizures.values() if stay_id in ids]
        kept = {
            level: sum(would_ring(confidence, True, level, present, bars) for confidence in own)
            for level in LEVELS
        }
        return Outlook(rings_from=bars, kept=kept)
