"""Measures per window, their baselines, and the decision."""
