"""Delivering alarms, and a subscriber's picture of a ward."""
