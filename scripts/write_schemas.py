"""Writes docs/schemas from the payload models. A test fails when they are out of date."""

import json
from pathlib import Path

from pydantic import BaseModel

from monitor.alarms import messages

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "schemas"
MODELS: dict[str, type[BaseModel]] = {
    "alarm": messages.AlarmMessage,
    "status": messages.StatusMessage,
    "open": messages.OpenAlarmsMessage,
    "features": messages.FeaturesMessage,
    "ack": messages.AckMessage,
}


def schema_text(name: str) -> str:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return (
        json.dumps(dialect | MODELS[name].model_json_schema(mode="serialization"), indent=1) + "\n"
    )


if __name__ == "__main__":
    for topic in MODELS:
        (FOLDER / f"{topic}.json").write_text(schema_text(topic))
