"""What people ask of a bed: events, a new baseline, admissions and tuning."""
