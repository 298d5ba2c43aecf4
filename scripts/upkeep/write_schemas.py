"""Writes docs/schemas from the payload models. A test fails when they are out of date."""

import json
from pathlib import Path

from pydantic import BaseModel

from monitor.payloads import alarms, eeg, past, requests, status

FOLDER = Path(__file__).resolve().parents[2] / "docs" / "schemas"
MODELS: dict[str, type[BaseModel]] = {
    "alarm": alarms.AlarmMessage,
    "status": status.StatusMessage,
    "open": status.OpenAlarmsMessage,
    "features": status.FeaturesMessage,
    "ack": alarms.AckMessage,
    "eeg": eeg.EegMessage,
    "resend": eeg.ResendMessage,
    "request": requests.RequestMessage,
    "look": past.LookMessage,
    "view": past.ViewMessage,
}


# Monitors of earlier releases do not send these.
OPTIONAL = {"run_id", "last_seq", "carried", "host", "sends_eeg", "until_acknowledged"}
OPTIONAL |= {"onset_s", "spread", "first_channels", "side", "epileptogenicity"}
OPTIONAL |= {"marked_by", "note", "stay", "patient", "takes_looks"}
OPTIONAL |= {"stays", "stay_id", "request_id", "ago_s", "revision", "empty", "part_of"}
OPTIONAL |= {"last_near_miss", "near_misses", "near_misses_after"}
OPTIONAL |= {"tuning", "sensitivity", "outlook", "ignore"}
OPTIONAL_IN = {"AlarmMessage": {"raised_s", "confidence"}, "Stay": {"id", "by"}}


def schema_text(name: str) -> str:
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    schema = MODELS[name].model_json_schema(mode="serialization")
    for part in (schema, *schema.get("$defs", {}).values()):
        for field in part.get("properties", {}).values():
            field.pop("propertyNames", None)  # or a later release could add no key
        if "required" in part:
            optional = OPTIONAL | OPTIONAL_IN.get(part["title"], set())
            part["required"] = [field for field in part["required"] if field not in optional]
    return json.dumps(dialect | schema, indent=1) + "\n"


if __name__ == "__main__":
    for topic in MODELS:
        (FOLDER / f"{topic}.json").write_text(schema_text(topic))
