"""Residuals and goodness of fit."""
