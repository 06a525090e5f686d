"""Simulated and resampled data sets, and their fits."""
