"""Whether some columns are linear combinations of others."""

from __future__ import annotations

import numpy as np

from .arrays import Array


def is_spanned(wanted: Array, columns: Array) -> bool:
    """Return whether every wanted column is a combination of `columns`, whatever their units."""
    # QR would invent a direction for a column of zeros.
    basis = np.linalg.qr(columns[:, columns.any(axis=0)])[0]
    left = np.linalg.norm(wanted - basis @ (basis.T @ wanted), axis=0)
    return bool(np.all(left <= 1e-6 * np.linalg.norm(wanted, axis=0) + 1e-12))
