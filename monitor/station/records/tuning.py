"""What each sensitivity would have made of a stay, by the station's records. It blocks."""

from monitor.alarms.tuning import LEVELS, would_ring
from monitor.base.results import AlarmKind
from monitor.base.settings.detection import Sensitivity
from monitor.payloads.status import Outlook
from monitor.station.records.alarms import Records, Row
from monitor.station.records.marks import missed_among
from monitor.station.records.stays import present_stay

_MOST_LISTED = 20
_NEAR_MISS = "near_miss"


def preview_of(records: Records, bed: str, present: Sensitivity, outlook: Outlook) -> Row:
    """Each level's counts, and the entries whose fate it changes, confirmed seizures first."""
    query = """SELECT * FROM judged WHERE bed = ? AND stay = ?
        AND (kind IN (?, ?) OR verdict = 'seizure') ORDER BY arrival"""
    rows = records.rows(query, bed, present_stay(records, bed)["id"], AlarmKind.SEIZURE, _NEAR_MISS)
    scored = [row for row in rows if row["kind"] in (AlarmKind.SEIZURE, _NEAR_MISS)]
    alarms = [row for row in scored if row["rang"]]
    confirmed = [row for row in alarms if row["verdict"] == "seizure"] + missed_among(rows)
    levels = {}
    for level in LEVELS:
        ringing = {
            row["alarm_id"]
            for row in scored
            if would_ring(row["confidence"], bool(row["rang"]), level, present, outlook.rings_from)
        }
        changed = [row for row in scored if (row["alarm_id"] in ringing) != bool(row["rang"])]
        changed.sort(key=lambda row: (row["verdict"] != "seizure", -row["confidence"]))
        levels[level] = {
            "kept": sum(row["alarm_id"] in ringing for row in alarms),
            "added": sum(not row["rang"] for row in changed),
            "found": sum(row["alarm_id"] in ringing for row in confirmed),
            "changed": [
                {key: row[key] for key in ("alarm_id", "raised_at", "rang", "verdict")}
                for row in changed[:_MOST_LISTED]
            ],
            "more": len(changed[_MOST_LISTED:]),
        }
    return {"alarms": len(alarms), "confirmed": len(confirmed), "levels": levels}
