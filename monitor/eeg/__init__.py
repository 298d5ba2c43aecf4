"""EEG for people to read: holding the latest, cutting it around alarms, packing it and clips."""
