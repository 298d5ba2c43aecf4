"""Whose signal a bed has, and whose each of its alarms is, as a subscriber knows them.

A monitor says so itself. For the alarms of a release that did not, the stay is inferred, but only
where the bed's messages leave no doubt.
"""

from monitor.alarms.stays import Stays
from monitor.payloads.alarms import AlarmMessage
from monitor.payloads.stays import Stay
from monitor.ward.seen import SeenStatus

_MAX_INFERRED, _MAX_KNOWN = 1000, 100  # beyond these, the oldest is forgotten


class WardStays:
    def __init__(self) -> None:
        self.told: Stays | None = None
        """By the newest status. None if that named no stay."""
        self.known = Stays(())
        """By every status, since the newest may be another monitor's, or from an old file."""
        self.has_heard = self.can_change = False
        """Whether a status has come, and whether its monitor can do more than admit."""
        self._inferred: dict[str, Stay] = {}
        self._followed_to: int | None = None
        """The last change, if none has been missed since that status and none began a stay."""

    @property
    def present(self) -> Stay | None:
        return self.told.present if self.told else None

    @property
    def is_empty(self) -> bool:
        return bool(self.present and self.present.empty)

    def whose(self, alarm: AlarmMessage) -> Stay | None:
        stay = alarm.stay or self._inferred.get(alarm.alarm_id)
        # The present stay is named as on the bed's own screen, whatever it has forgotten.
        is_present = stay and self.present and stay.id == self.present.id
        return (self.told if self.told and is_present else self.known).latest(stay)

    def take_status(self, status: SeenStatus) -> list[AlarmMessage]:
        """Returns the listed alarms whose stay has only now become clear."""
        listed = status.listed_stays
        self.told, self.has_heard = Stays(listed) if listed else None, True
        ids = {stay.id for stay in listed}
        others = (stay for stay in self.known.listed if stay.id not in ids)
        self.known = self.known.renewing((*listed, *others)[:_MAX_KNOWN])
        self.can_change, self._followed_to = bool(status.stays), status.last_seq
        if not (present := self.present) or not present.is_of_an_earlier_release:
            return []
        unplaced = (alarm for alarm in status.own_alarms if not self.whose(alarm))
        its_own = [alarm for alarm in unplaced if present.since <= alarm.raised_at <= status.time]
        for alarm in its_own:
            self._infer(alarm, present)
        return list(its_own)

    def take_change(self, change: AlarmMessage) -> None:
        if self._followed_to is None or change.seq <= self._followed_to:
            return
        is_next = change.seq == self._followed_to + 1 and not change.stay_notice
        self._followed_to = change.seq if is_next else None
        if is_next and change.state == "raised" and self.present and not change.stay:
            self._infer(change, self.present)

    def lose_touch(self) -> None:
        self._followed_to = None

    def _infer(self, alarm: AlarmMessage, stay: Stay) -> None:
        self._inferred[alarm.alarm_id] = stay
        if len(self._inferred) > _MAX_INFERRED:
            del self._inferred[next(iter(self._inferred))]
