"""Fits the seizure score to marked recordings, and judges it on people left out."""
