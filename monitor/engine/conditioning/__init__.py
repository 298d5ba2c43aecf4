"""From raw samples to clean ones: filters and signal quality."""
