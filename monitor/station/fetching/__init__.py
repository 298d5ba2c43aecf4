"""What the station asks beds for: the EEG of alarms, past EEG, trends and near misses."""
