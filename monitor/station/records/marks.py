"""The marks of an exported recording, from the verdicts on every alarm in its stretch of time.

Recordings overlap. Seconds that one of them calls a seizure are never background in another.
"""

import math
from collections.abc import Iterable, Sequence

from monitor.base.results import AlarmKind
from monitor.payloads.alarms import EVENT, Priority, priority_of
from monitor.payloads.eeg import AFTER_AN_EVENT_S
from monitor.station.records.alarms import WITHDRAWN, Row, lacks_an_onset

_CLOCK_SLACK_S, _ONE_EPISODE_S, _DAY_S = 60.0, 30.0, 86_400

Mark = tuple[float, float, str]
"""Its onset and end in stream time, and its event type."""


def marks_of(alarm: Row, others: Iterable[Row], first_s: float, last_s: float) -> list[Mark]:
    """Another alarm in the stretch is `uncertain`: neither quiet, nor counted twice.

    Each row also has `eeg_first_s`, and `eeg_last_s` if no more of its EEG can come.
    """
    is_sure = alarm["verdict"] == "seizure" and not lacks_an_onset(alarm)
    marks = [(*_span(alarm), "sz" if is_sure else "uncertain")] * _may_be_a_seizure(alarm)
    marks += [(*_span(other), "uncertain") for other in _bearing_on(alarm, others)]
    within = [(max(onset_s, first_s), min(end_s, last_s), kind) for onset_s, end_s, kind in marks]
    return sorted(mark for mark in within if mark[0] < mark[1]) or [(first_s, last_s, "bckg")]


def doubts_about(alarm: Row, others: Iterable[Row], first_s: float, last_s: float) -> list[str]:
    """Where the marks of its recording cannot say what the verdicts say."""
    doubts = [
        f"it is marked uncertain where alarm {other['alarm_id']}, whose end is not known, may go on"
        for other in _bearing_on(alarm, others)
        if not _has_an_end(other) and _span(other)[0] < last_s and _span(other)[1] > first_s
    ]
    return [*filter(None, [_doubt_about(alarm, first_s, last_s)]), *doubts]


def _doubt_about(alarm: Row, first_s: float, last_s: float) -> str | None:
    if not _may_be_a_seizure(alarm):
        return None
    if lacks_an_onset(alarm):
        return "its end lies before the alarm and it has no onset, so it is marked uncertain"
    onset_s, end_s = _span(alarm)
    if onset_s >= last_s or end_s <= first_s:
        return "the seizure lies outside its EEG"
    if not _has_an_end(alarm):
        return "the seizure's end is not known, so it is marked to the end of its EEG"
    return None


def _bearing_on(alarm: Row, others: Iterable[Row]) -> list[Row]:
    """What is only guessed to go on cannot reach into another patient's EEG."""
    return [
        other
        for other in others
        if _may_be_a_seizure(other)
        and share_a_run(alarm, other)
        and (_has_an_end(other) or other["eeg_last_s"] or not _are_apart(alarm, other))
    ]


def _are_apart(alarm: Row, other: Row) -> bool:
    """Both the bed and the people who may have moved them put them in different stays."""
    return all("" != alarm[key] != other[key] != "" for key in ("stay", "stay_id"))


def _has_an_end(alarm: Row) -> bool:
    return _span(alarm)[1] in (alarm["end_s"], alarm["ended_s"])


def _may_be_a_seizure(alarm: Row) -> bool:
    if alarm["verdict"] not in (None, WITHDRAWN):
        return bool(alarm["verdict"] != "not_seizure")
    return alarm["kind"] == EVENT or priority_of(alarm["kind"]) is Priority.HIGH


def _span(alarm: Row) -> tuple[float, float]:
    """The reviewer's times, else the alarm's, else as far as its EEG goes or may go."""
    raised_s = None if lacks_an_onset(alarm) else alarm["raised_s"]
    onsets_s = (alarm["onset_s"], raised_s, alarm["eeg_first_s"], 0.0)
    onset_s = next(time_s for time_s in onsets_s if time_s is not None)
    if alarm["end_s"] is not None:
        return onset_s, alarm["end_s"]
    is_event = alarm["kind"] == EVENT
    furthest_s = max(raised_s or 0.0, onset_s) + AFTER_AN_EVENT_S if is_event else math.inf
    ends_s = (alarm["ended_s"], alarm["eeg_last_s"], furthest_s)
    return onset_s, next(time_s for time_s in ends_s if time_s is not None and time_s > onset_s)


def missed_among(alarms: Sequence[Row]) -> list[Row]:
    """One for each seizure that people found and the detector did not, however often marked."""
    known = [alarm for alarm in alarms if alarm["kind"] == AlarmKind.SEIZURE]
    missed = []
    for alarm in alarms:
        if alarm["verdict"] == "seizure" and priority_of(alarm["kind"]) is not Priority.HIGH:
            if not any(_overlap(alarm, other) for other in known):
                missed.append(alarm)
            known.append(alarm)
    return missed


def _overlap(alarm: Row, other: Row) -> bool:
    if not share_a_run(alarm, other):
        return False
    first, second = (
        [row[key] for key in ("onset_s", "raised_s", "end_s", "ended_s") if row[key] is not None]
        for row in (alarm, other)
    )
    return bool(max(min(first), min(second)) <= min(max(first), max(second)) + _ONE_EPISODE_S)


def share_a_run(alarm: Row, other: Row) -> bool:
    """Stream time starts again with each run."""
    if None in (alarm["raised_s"], other["raised_s"]):
        return False
    if alarm["run_id"] and other["run_id"]:
        return bool(alarm["run_id"] == other["run_id"])
    # Earlier releases do not say. Within a run, stream time never falls behind the clock.
    earlier, later = sorted((alarm, other), key=lambda row: row["raised_at"])
    clock_s, stream_s = (later[key] - earlier[key] for key in ("raised_at", "raised_s"))
    return bool(clock_s < _DAY_S and stream_s >= clock_s - _CLOCK_SLACK_S)
