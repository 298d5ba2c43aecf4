"""Jitted measures of a time series: arrays in, small named results out."""
