"""What every layer shares: chunks, steps, settings, errors and text."""
