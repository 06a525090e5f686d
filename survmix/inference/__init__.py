"""The record of a fit, and everything that is inferred from it."""
