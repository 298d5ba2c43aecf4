"""From raw samples to clean windows: channel choice, filters, quality and buffering."""
