"""The MQTT topics and payloads. docs/schemas holds the JSON Schemas made from these models."""
