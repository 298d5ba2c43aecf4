"""Baselines, the seizure score, and when alarms begin and end."""
