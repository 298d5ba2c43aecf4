"""Offline work: analysing recordings, many at a time, and scoring the results."""
