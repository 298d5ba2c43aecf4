"""The life cycle of alarms, their journal and their clips."""
