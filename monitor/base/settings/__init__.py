"""The settings file and its tables."""
