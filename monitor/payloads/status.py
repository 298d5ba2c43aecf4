"""The payloads of the status, open and features topics."""

from pydantic import (
    Field,
)

from monitor.base.results import MonitorState
from monitor.base.settings.detection import Sensitivity
from monitor.payloads.alarms import (
    AlarmMessage,
)
from monitor.payloads.fields import FromBed, Name, Number, Payload
from monitor.payloads.stays import Stay, Whose

UNLISTED = {"spread", "epileptogenicity"}
"""The fields that lists of open alarms leave out, since they are large and sent every second."""


class Outlook(Payload):
    """What each sensitivity would do at a bed, roughly."""

    rings_from: dict[Sensitivity, float] = Field(
        min_length=3, description="The confidence from which it raises a seizure alarm."
    )
    kept: dict[Sensitivity, int] = Field(
        min_length=3, description="How many of this stay's seizure alarms it would have raised."
    )


class OpenAlarmsMessage(FromBed):
    """The latest change of each open alarm. Unlike the status, a last will does not replace it."""

    open_alarms: tuple[AlarmMessage, ...]
    run_id: str | None = Field(default=None, description="New at each start of a monitor.")
    last_seq: int | None = Field(default=None, description="The list is as of this change.")
    carried: tuple[str, ...] = Field(
        default=(), description="The ids of listed alarms that belong to another run."
    )

    def encode(self) -> str:
        return self.model_dump_json(by_alias=True, exclude={"open_alarms": {"__all__": UNLISTED}})


class StatusMessage(OpenAlarmsMessage):
    """A bed's heartbeat. In a last will, open_alarms is empty and time is that of connecting."""

    state: MonitorState
    host: str | None = Field(default=None, description="The monitor's computer.")
    stream: str | None = None
    stream_time_s: float | None = None
    profile: str | None = None
    lag_s: float | None = None
    seizure_burden_5_min: float | None = None
    seizure_burden_60_min: float | None = None
    sends_eeg: bool = Field(default=False, description="It publishes the EEG of its alarms.")
    takes_looks: bool = Field(default=False, description="It answers on the look topic.")
    last_near_miss: Name | None = Field(default=None, description="The id of the newest kept.")
    sensitivity: Sensitivity | None = Field(default=None, description="The one in force.")
    outlook: Outlook | None = None
    stay: Stay | None = Field(default=None, description="The present one, if it has a code.")
    stays: tuple[Stay, ...] = Field(
        default=(), description="The present stay, and then the latest others."
    )


class FeaturesMessage(FromBed):
    """One window's measures, each with a value per channel."""

    stream_time_s: float
    channels: tuple[str, ...]
    measures: dict[str, list[Number]]
    stay: Whose = None
