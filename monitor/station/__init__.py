"""A subscriber that keeps alarms, their EEG and verdicts, and escalates. views/station shows it."""
