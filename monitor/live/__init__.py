"""The asyncio program that joins a source, the engine, alarms and MQTT."""
