"""A bed's alarms and stays: their life cycle, their journal, and when to ring."""
