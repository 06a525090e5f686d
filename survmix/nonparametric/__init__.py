"""Estimates of survival and the hazard that assume no family."""
