"""What a subscriber keeps over a restart, since a broker may keep nothing."""

from pydantic import AwareDatetime, BaseModel

from monitor.ward.seen import SeenAlarm

KeptAlarms = list[tuple[SeenAlarm, str | None]]
"""Each open alarm of a bed, with the run that holds it."""


class SavedWard(BaseModel):
    beds: dict[str, KeptAlarms] = {}
    retired: dict[str, AwareDatetime | None] = {}
    """With the time of each one's newest message, by its own clock."""
