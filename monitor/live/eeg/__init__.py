"""What a running bed does with its EEG: clips, parts for the station, and past EEG on disk."""
