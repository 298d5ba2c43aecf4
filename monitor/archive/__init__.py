"""Work on files: analysing many recordings, scoring and reviewing the results, and training."""
