"""Formulas, files and checks, ending in one validated bundle of arrays."""
