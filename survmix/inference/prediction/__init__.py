"""Quantities of rows, paths and populations, as functions of the parameters."""
