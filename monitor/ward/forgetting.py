"""Notices a bed that has gone back to older stays, as after a restart from a failed disk."""

from collections.abc import Sequence

from monitor.alarms.stays import Stays
from monitor.payloads.stays import MAX_STAYS, Stay


class Forgetting:
    def __init__(self) -> None:
        self.warning: str | None = None
        self._furthest: Sequence[Stay] = ()
        """The bed's stays, when it was last not behind."""

    def check(self, told: Sequence[Stay], known: Stays) -> None:
        """`told` must be the bed's newest word, which a retained status need not be."""
        told = _as_people_left_them(told)
        if told and self._furthest and _is_behind(told, self._furthest):
            self.warning = _advice(told, self._furthest[0])
        else:
            self.warning, self._furthest = None, known.renewing(told).listed


def _as_people_left_them(stays: Sequence[Stay]) -> Sequence[Stay]:
    """Without the stay that a bed begins by itself when EEG arrives after a discharge."""
    follows_a_discharge = len(stays) > 1 and stays[1].empty and not stays[1].part_of
    return stays[1:] if follows_a_discharge and not (stays[0].by or stays[0].patient) else stays


def _is_behind(told: Sequence[Stay], furthest: Sequence[Stay]) -> bool:
    """Someone else is in the bed, though nothing has happened since."""
    seen = {stay.id: stay for stay in furthest}

    def is_news(stay: Stay) -> bool:
        if not (before := seen.get(stay.id)):  # begun and undone since, or too old for a full list
            return bool(stay.part_of) and len(furthest) < MAX_STAYS - 1
        differs = (stay.patient, stay.part_of) != (before.patient, before.part_of)
        return differs and stay.revision > before.revision

    is_same = (told[0].id, told[0].patient) == (furthest[0].id, furthest[0].patient)
    return not is_same and told[0].id in seen and not any(map(is_news, told))


def _advice(told: Sequence[Stay], forgotten: Stay) -> str:
    """It names one step, since another could give one patient's alarms to the other."""
    listed = next((stay for stay in told if stay.id == forgotten.id), None)
    if not listed:
        step = "Discharge" if forgotten.empty else "Admit"
        return f"{step} again, and do not correct: the monitor forgot it had {forgotten.occupant}"
    step = "Correct" if listed is told[0] else "Redo" if listed.part_of else "Undo"
    return f"{step} again, with the bed's clock right: it forgot it had {forgotten.occupant}"
