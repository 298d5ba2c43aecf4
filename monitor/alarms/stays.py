"""A bed's latest stays, and how people's requests change them. No I/O happens here."""

import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cached_property
from typing import Self

from monitor.payloads.requests import RequestMessage
from monitor.payloads.stays import MAX_STAYS, Stay

_EPOCH, _LAST_SECOND = datetime(2026, 1, 1, tzinfo=UTC), 2**30


def new_stay(patient: str | None = None, *, empty: bool = False, by: str | None = None) -> Stay:
    return Stay(id=uuid.uuid4().hex, patient=patient, since=datetime.now(UTC), empty=empty, by=by)


def _revised(stay: Stay, **fields: object) -> Stay:
    """The revision rises whatever the clock says.

    Subscribers may hold revisions that a failed disk never stored. A person's later word on whose
    signal it is must outrank those, so it also keeps up with the clock. No other change may.
    """
    revision = stay.revision + 1
    if fields.keys() & {"patient", "part_of"}:
        second = int((datetime.now(UTC) - _EPOCH).total_seconds())
        revision = max(revision, min(second, _LAST_SECOND))
    return stay.model_copy(update={**fields, "revision": revision})


def _last_step(stays: Sequence[Stay]) -> Sequence[Stay]:
    """Back to the latest that a person began. Since then, the bed has only noticed new EEG."""
    for count, stay in enumerate(stays, 1):
        if stay.by:
            return stays[:count]
        if stay.patient:
            break
    return ()


@dataclass(frozen=True)
class Stays:
    listed: tuple[Stay, ...]
    """The present one, and then the others from the newest."""

    @property
    def present(self) -> Stay:
        return self.listed[0]

    @property
    def present_ids(self) -> list[str]:
        """With those of the undone stays whose signal is the present patient's."""
        return [stay.id for stay in self.listed if self.present.id in (stay.id, stay.part_of)]

    @property
    def undoable(self) -> Sequence[Stay]:
        """What an undoing would give to the stay before. Only one step can be undone."""
        step = _last_step(self.listed)
        is_a_second_step = any(other.part_of == each.id for each in step for other in self.listed)
        return step if not is_a_second_step and self._before(step) else ()

    @property
    def before_last_change(self) -> Stay | None:
        """The stay that undoing would bring back."""
        return self._before(self.undoable) if self.undoable else None

    @property
    def redoable(self) -> Sequence[Stay]:
        """What the last undoing gave to the present stay."""
        step = _last_step(self.listed[1:])
        return step if all(stay.part_of == self.present.id for stay in step) else ()

    def _before(self, step: Sequence[Stay]) -> Stay | None:
        return next((stay for stay in self.listed[len(step) :] if not stay.part_of), None)

    def named(self, stay_id: str | None) -> Stay | None:
        """As it now stands, or for an undone stay the one that its signal belongs to."""
        stay = self._by_id.get(stay_id or "")
        return self._by_id.get(stay.part_of) if stay and stay.part_of else stay

    @cached_property
    def _by_id(self) -> dict[str, Stay]:
        return {stay.id: stay for stay in self.listed}

    def _newest(self, stay: Stay) -> Stay:
        return max(self._by_id.get(stay.id, stay), stay, key=lambda each: each.revision)

    def renewing(self, stays: Sequence[Stay]) -> Self:
        """Those stays, each at the highest revision that either has."""
        return type(self)(tuple(map(self._newest, stays)))

    def latest(self, stay: Stay | None) -> Stay | None:
        """Whose a message is. Its own stay can be older or newer than the one that is listed."""
        if not stay:
            return None
        newest = self._newest(stay)
        if not newest.part_of:
            return newest
        return self._by_id.get(newest.part_of) or newest.model_copy(update={"patient": None})

    def renewed(self, stay: Stay | None) -> Stay | None:
        """Its own latest revision, even if it was undone, since that can be taken back."""
        return stay and self._by_id.get(stay.id, stay)

    def with_present(self, **fields: object) -> Self:
        return type(self)((_revised(self.present, **fields), *self.listed[1:]))

    def beginning(self, stay: Stay) -> Self:
        return type(self)((stay, *self.listed)[:MAX_STAYS])

    def after(self, request: RequestMessage) -> tuple[Self, str]:
        """With what the person did, in words. They are the same stays if that was nothing."""
        present, code = self.present, request.patient
        if request.is_met_by(present):
            return self, f"changed nothing, since the bed already has {present.occupant}"
        if request.stay_id not in (None, present.id):
            return self, f"changed nothing, since the bed has meanwhile got {present.occupant}"
        if request.action == "patient":
            return self.beginning(new_stay(code, by=request.by)), f"admitted a new patient, {code}"
        if request.action == "discharge":
            return self.beginning(
                new_stay(empty=True, by=request.by)
            ), f"discharged {present.occupant}"
        if request.action == "undo":
            return self._undone()
        if request.action == "redo":
            return self._redone()
        if present.empty:
            return self, "changed nothing, since an empty bed has no code to correct"
        return self.with_present(
            patient=code
        ), f"corrected the code of {present.occupant} to {code}"

    def _undone(self) -> tuple[Self, str]:
        if not (before := self.before_last_change):
            return self, "changed nothing, since there is no admission or discharge to undo"
        step = self.undoable
        undone = (_revised(stay, part_of=before.id) for stay in step)
        others = (stay for stay in self.listed[len(step) :] if stay is not before)
        what = "the discharge" if step[-1].empty else f"the admission of {step[-1].patient}"
        words = f"undid {what}, so the bed has {before.occupant} again"
        return type(self)((before, *undone, *others)), words

    def _redone(self) -> tuple[Self, str]:
        if not (step := self.redoable):
            return self, "changed nothing, since the last change was no undoing"
        redone = (_revised(stay, part_of=None) for stay in step)
        stays = type(self)((*redone, self.present, *self.listed[len(step) + 1 :]))
        return stays, f"took back an undoing, so the bed has {step[0].occupant} again"
