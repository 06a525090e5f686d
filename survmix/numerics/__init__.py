"""Derivatives, optimisers, quadrature and special functions, which know nothing of survival."""
