"""Derivatives, Newton's method, quadrature and special functions."""
