"""The station's SQLite file: alarms, stays, verdicts and EEG, and exporting them."""
