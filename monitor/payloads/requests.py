"""The payload of the request topic."""

from typing import Self

from pydantic import (
    Field,
    model_validator,
)

from monitor.base.chunk import MAX_CHANNELS
from monitor.base.settings.detection import Sensitivity
from monitor.payloads.alarms import (
    ANSWERS,
    Action,
    AlarmMessage,
)
from monitor.payloads.fields import Label, Name, Payload
from monitor.payloads.stays import Code, Stay

MAX_NOTE = 200
MAX_AGO_S = 3600


class RequestMessage(Payload):
    """Asks a bed to do something. It must not be retained."""

    action: Action = Field(
        description="Take the present EEG for the baseline; mark an event; admit a new patient; "
        "correct the patient's code; discharge; undo the last admission or discharge; "
        "take that back; or tune the bed."
    )
    by: Name
    note: str = Field(default="", max_length=MAX_NOTE, description="Of an event.")
    ago_s: float = Field(default=0, ge=0, le=MAX_AGO_S, description="How long ago the event was.")
    patient: Code = Field(default="", description="The new or the corrected code.")
    sensitivity: Sensitivity | None = Field(default=None, description="Null leaves it as it is.")
    ignore: tuple[Label, ...] | None = Field(
        default=None,
        max_length=MAX_CHANNELS,
        description="All channels to ignore, by label or position from 1. Null changes nothing.",
    )
    stay_id: Name | None = Field(default=None, description="The stay that the person saw.")
    request_id: Name | None = Field(default=None, description="The answer repeats it.")

    @model_validator(mode="after")
    def _names_the_patient(self) -> Self:
        needs_code = self.action in ("patient", "correct")
        if needs_code and not (self.patient and self.patient.isprintable()):
            raise ValueError("a patient needs a code, in printable text")
        return self

    @property
    def starts_afresh(self) -> bool:
        """It ends any running alarm, and the bed warms up again."""
        return self.action in ("patient", "discharge")

    def is_met_by(self, stay: Stay) -> bool:
        """Then there is nothing to do. A code in other case is no new patient."""
        if self.action == "patient":
            return (stay.patient or "").casefold() == self.patient.casefold()
        if self.action == "correct":
            return stay.patient == self.patient
        return self.action == "discharge" and stay.empty

    def is_answered_by(self, change: AlarmMessage) -> bool:
        if change.request_id:
            return change.request_id == self.request_id
        if self.action == "mark":
            is_ours = (change.marked_by, change.note or "") == (self.by, self.note)
            return is_ours and change.state == "raised"
        return change.by == self.by and ANSWERS[self.action] in change.evidence
