"""A stay, which every payload with signal in it carries."""

from datetime import datetime
from typing import Annotated

from pydantic import (
    AwareDatetime,
    Field,
    StringConstraints,
    TypeAdapter,
    model_validator,
)

from monitor.base.chunk import MAX_CHANNELS
from monitor.base.settings.detection import Sensitivity
from monitor.base.text import brief_list
from monitor.payloads.fields import Name, Payload

MAX_CODE, MAX_STAYS = 32, 10
_MOMENT = TypeAdapter[datetime](AwareDatetime)
Code = Annotated[str, StringConstraints(strip_whitespace=True, max_length=MAX_CODE)]


def stay_id_from(since: float) -> str:
    """For a stay of a release that gave them no id. `since` is in seconds since 1970."""
    return f"since-{since:.6f}"


class Tuning(Payload):
    """What a person has changed at a running bed, for the rest of one stay."""

    sensitivity: Sensitivity | None = Field(default=None, description="Null if as in its settings.")
    ignored: tuple[str, ...] = Field(
        default=(), max_length=MAX_CHANNELS, description="The channels that are not watched."
    )
    by: Name = Field(description="Who changed it last.")

    @property
    def words(self) -> str:
        said = [f"{self.sensitivity} sensitivity"] * bool(self.sensitivity)
        return ", ".join(said + [f"ignoring {brief_list(self.ignored, 8)}"] * bool(self.ignored))


class Stay(Payload):
    """One patient's time in a bed, or the time from a discharge until the next patient."""

    id: Name
    patient: Annotated[Code, Field(min_length=1)] | None = Field(
        default=None, description="A code, never a name. Null if nobody has said who it is."
    )
    since: AwareDatetime = Field(description="By the bed's clock, and only for people to read.")
    revision: int = Field(default=0, ge=0, lt=2**31, description="Of one id, the highest counts.")
    empty: bool = Field(default=False, description="Nobody is known to be in the bed.")
    by: Name | None = Field(default=None, description="Who began it, if a person did.")
    part_of: Name | None = Field(
        default=None, description="It was undone, and its signal belongs to the stay with this id."
    )
    tuning: Tuning | None = None

    @model_validator(mode="before")
    @classmethod
    def _give_an_id(cls, fields: object) -> object:
        if not isinstance(fields, dict) or "id" in fields:
            return fields
        since = _MOMENT.validate_python(fields.get("since"))
        return fields | {"id": stay_id_from(since.timestamp())}

    @property
    def is_of_an_earlier_release(self) -> bool:
        return self.id == stay_id_from(self.since.timestamp())

    @property
    def occupant(self) -> str:
        if self.patient:
            return f"patient {self.patient}"
        return "no patient" if self.empty else "an unknown patient"


Whose = Annotated[Stay | None, Field(description="Whose signal it is.")]
