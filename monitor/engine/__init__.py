"""Chunks in, steps out. It knows nothing of files, LSL, MQTT or screens."""
