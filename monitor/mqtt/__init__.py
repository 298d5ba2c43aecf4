"""Connections to the broker: a bed's alarms and EEG going out, and a subscriber's coming in."""
