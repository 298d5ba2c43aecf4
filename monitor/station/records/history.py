"""Lists and counts of past alarms, from the station's records. Every function blocks."""

from collections import Counter, defaultdict
from datetime import datetime, timedelta

from monitor.base.results import AlarmKind
from monitor.payloads.alarms import EVENT
from monitor.station.records.alarms import WITHDRAWN, Records, Row
from monitor.station.records.marks import missed_among
from monitor.station.records.stays import present_stay

HISTORY_DAYS = 30
_PAGE, _MAX_QUEUED = 100, 1500
_QUEUED = {
    f"kind IN ('{AlarmKind.SEIZURE}', '{EVENT}')": "arrival DESC",
    "NOT rang": "confidence DESC",
}
# Runs in the order that they were heard of, and each in stream time. Only the alarms of a
# release that named no run go by its clock.
_NEWEST_FIRST = """min(arrival) OVER (PARTITION BY bed, run_id) DESC,
    CASE WHEN run_id IS NULL THEN raised_at ELSE raised_s END DESC, arrival DESC"""


def history_of(records: Records, bed: str, skip: int = 0, earlier: bool = False) -> Row:
    """A page of the present patient's alarms, or of `earlier` ones, and the counts by day."""
    stay = present_stay(records, bed)
    days = _days(records, bed, stay["id"])
    total = Counter[str]()
    for counts in days.values():
        total.update(counts)
    watched_days = total["watched_s"] / 86_400
    which = f"""bed = ? AND (rang OR verdict IS NOT NULL) AND stay {"!=" if earlier else "="} ?
        ORDER BY {_NEWEST_FIRST}"""
    misses = "SELECT count(*) AS count FROM judged WHERE bed = ? AND stay = ? AND NOT rang"
    others = "SELECT 1 FROM judged WHERE bed = ? AND stay != ? LIMIT 1"
    return _page(records, skip, which, bed, stay["id"]) | {
        **{key: stay[key] for key in ("patient", "since", "empty")},
        "stay": stay["id"],
        "near_misses": records.rows(misses, bed, stay["id"])[0]["count"],
        "has_earlier": bool(records.rows(others, bed, stay["id"])),
        "days": [{"day": day, **days[day]} for day in sorted(days, reverse=True)],
        "total": {"days": HISTORY_DAYS, **total},
        "false_per_day": total["not_seizure"] / watched_days if watched_days else None,
    }


def queue_of(records: Records, bed: str | None = None) -> Row:
    """What there is to judge at one bed or all, oldest first. The judged fill what room is left."""
    of_bed, alarms, is_cut = ("AND bed = ?", bed) if bed is not None else ("",), [], False
    for which, order in _QUEUED.items():
        query = f"""SELECT arrival, bed, alarm_id, kind, raised_at, rang, confidence, stay, patient,
            nullif(verdict, '{WITHDRAWN}') AS verdict FROM judged WHERE {which} {of_bed[0]}
            ORDER BY nullif(verdict, '{WITHDRAWN}') IS NOT NULL, {order} LIMIT {_MAX_QUEUED}"""
        alarms += (found := records.rows(query, *of_bed[1:]))
        is_cut |= len(found) == _MAX_QUEUED and not found[-1]["verdict"]
    return {"alarms": sorted(alarms, key=lambda alarm: alarm["arrival"]), "is_cut": is_cut}


def _page(records: Records, skip: int, which: str, *values: object) -> Row:
    query = f"SELECT * FROM judged WHERE {which} LIMIT ? OFFSET ?"
    alarms = records.rows(query, *values, _PAGE + 1, skip)
    return {"alarms": alarms[:_PAGE], "has_more": len(alarms) > _PAGE}


def _days(records: Records, bed: str, stay_id: str) -> dict[str, Counter[str]]:
    first = (datetime.now().astimezone() - timedelta(HISTORY_DAYS - 1)).date().isoformat()
    days: dict[str, Counter[str]] = defaultdict(Counter)
    query = """SELECT day, seconds FROM watched
        LEFT JOIN stays ON stays.bed = watched.bed AND id = stay_id
        WHERE watched.bed = ? AND day >= ? AND coalesce(part_of, stay_id) = ?"""
    for row in records.rows(query, bed, first, stay_id):
        days[row["day"]].update({"watched_s": row["seconds"]})
    query = """SELECT date(raised_at, 'unixepoch', 'localtime') AS day, * FROM judged
        WHERE bed = ? AND stay = ? AND day >= ? AND (kind = ? OR verdict = 'seizure')"""
    alarms = records.rows(query, bed, stay_id, first, AlarmKind.SEIZURE)
    for row in alarms:
        if row["kind"] == AlarmKind.SEIZURE:
            is_judged = row["verdict"] not in (None, WITHDRAWN)
            days[row["day"]][row["verdict"] if is_judged else "unjudged"] += 1
    for row in missed_among(alarms):
        days[row["day"]]["missed"] += 1
    return days
