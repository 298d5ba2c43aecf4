"""What all payloads are built from."""

import math
from datetime import UTC, datetime
from typing import Annotated

from pydantic import (
    AfterValidator,
    AwareDatetime,
    BaseModel,
    ConfigDict,
    Field,
)

Number = Annotated[
    float | None, AfterValidator(lambda x: x if x is not None and math.isfinite(x) else None)
]
Name = Annotated[str, Field(min_length=1, max_length=128)]
Label = Annotated[str, Field(max_length=128)]
Time = Annotated[float, Field(ge=0, le=1e10)]


class Payload(BaseModel):
    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)

    def encode(self) -> str:
        return self.model_dump_json(by_alias=True)


class FromBed(Payload):
    version: int = Field(default=1, alias="schema")
    bed: str
    time: AwareDatetime = Field(default_factory=lambda: datetime.now(UTC))
