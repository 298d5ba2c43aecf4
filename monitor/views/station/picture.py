"""The ward as the page shows it."""

import math
from collections import Counter
from typing import Any

from monitor.base.confidence import confidence_meaning
from monitor.base.results import MonitorState
from monitor.base.text import printable
from monitor.payloads.alarms import AlarmMessage
from monitor.station.records.alarms import MAX_MESSAGE
from monitor.station.station import Station
from monitor.ward.bed import EMPTY, UNWATCHED, Bed
from monitor.ward.summary import summary_of

_MAX_BEDS, _MAX_ALARMS = 1000, 5
_CONFIRM_S = 5.0
_TONES = ("seizure", "dark", "alarm", "warming", "well", "empty")
"""From the worst. Only "well" is green."""


def shown(text: str | None) -> str | None:
    """Short, and without characters that could reorder or hide the text around it."""
    return text and printable(text[:MAX_MESSAGE])


def picture_of(station: Station) -> dict[str, Any]:
    ward, now = station.ward, station.clock()
    in_order = ward.worst_first()
    beds = [_bed(station, bed, now) for bed in in_order]
    problems = station.problems
    if len(beds) > _MAX_BEDS:
        problems.append(f"Only the worst {_MAX_BEDS} of {len(beds)} beds are shown")
    tones = Counter(bed["tone"] for bed in beds)
    summary = summary_of(in_order, now) or [f"No bed has reported to {ward.broker}"]
    summary += ["the station has a fault"] * bool(problems)
    tones["alarm"] += len(problems)
    tones["dark"] += bool(ward.problem or not beds)
    failing, deliveries = station.notifier.failing, station.notifier.deliveries
    causes = ward.bell_causes() + station.own_sleep.bell_causes(now)
    return {
        "blindness": shown(ward.problem),
        "summary": " · ".join(summary),
        "tone": next(tone for tone in _TONES if tones[tone]),
        "problems": problems,
        "causes": causes + [f"notifying {each.target.name}" for each in failing],
        "beds": beds[:_MAX_BEDS],
        # Apart from the beds, whose cards would be made anew at each change.
        "lasted_s": {
            alarm.alarm_id: int(lasted_s)
            for bed in in_order[:_MAX_BEDS]
            if bed.in_seizure
            for alarm in bed.alarms[:_MAX_ALARMS]
            if (lasted_s := bed.lasted_s(alarm, math.floor(now))) is not None
        },
        "targets": [{"name": each.target.name, "sent_at": each.sent_at} for each in deliveries],
    }


def _bed(station: Station, bed: Bed, now: float) -> dict[str, Any]:
    state = "unknown" if station.ward.problem else bed.state(now)
    alarms, warning = bed.alarms, bed.warning(now)
    signs = (
        bed.in_seizure,
        state in (*UNWATCHED, "unknown"),
        bool(alarms or warning) or bed.has_eeg_though_empty(now),
        state not in (MonitorState.MONITORING, EMPTY),
        state == MonitorState.MONITORING,
        True,
    )
    stay, told = bed.stays.present, bed.stays.told
    tuning = stay.tuning if stay else None
    before, redoable = (told.before_last_change, told.redoable) if told else (None, ())
    return {
        "name": bed.name,
        "label": shown(bed.name[:128]),
        "patient": shown(stay.patient) if stay else None,
        "stay_id": stay.id if stay else None,
        "since": stay.since.timestamp() if stay else None,
        "is_empty": bed.stays.is_empty,
        "has_eeg": state in (MonitorState.MONITORING, MonitorState.WARMING_UP),
        "can_change": bed.stays.can_change,
        "undoing": told
        and before
        and {
            "leaves": shown(before.occupant),
            "since": told.undoable[-1].since.timestamp(),
            "is_of_a_discharge": told.undoable[-1].empty,
        },
        "redoing_leaves": shown(redoable[0].occupant) if redoable else None,
        "sensitivity": bed.sensitivity,
        "ignored": list(map(shown, tuning.ignored if tuning else ())),
        "tuning": shown(f"Tuned by {tuning.by}: {tuning.words}") if tuning else None,
        "is_seizing": any(alarm.is_running_seizure for alarm in alarms),
        "sends_eeg": bed.sends_eeg,
        "state": state.replace("_", " "),
        "tone": _TONES[signs.index(True)],
        "warning": shown(warning),
        "trouble": None if station.ward.problem else bed.trouble(now),
        "is_gone": not station.ward.problem and bed.is_gone(now),
        "alarms": [_alarm(station, bed, alarm, now) for alarm in alarms[:_MAX_ALARMS]],
        "more": max(len(alarms) - _MAX_ALARMS, 0),
    }


def _alarm(station: Station, bed: Bed, alarm: AlarmMessage, now: float) -> dict[str, Any]:
    (stay_id, patient), present = station.whose(bed, alarm), bed.stays.present
    is_of_another = stay_id != (present.id if present else "") and alarm.must_be_seen
    return {
        "other_patient": {"code": shown(patient), "is_earlier": bool(present)}
        if is_of_another
        else None,
        "id": alarm.alarm_id,
        "kind": shown(alarm.shown_kind),
        "message": shown(alarm.message),
        "sureness": alarm.sureness,
        "meaning": None if alarm.confidence is None else confidence_meaning(alarm.confidence),
        "raised_at": alarm.raised_at.timestamp(),
        "active": alarm.active,
        "acknowledged_by": shown(alarm.by or "someone") if alarm.acknowledged else None,
        "unconfirmed": bed.answers.waited_s(alarm.alarm_id, now) > _CONFIRM_S,
        "has_signal": alarm.has_eeg,
    }
