"""One self-contained HTML page about a fit: findings, curves, comparison and diagnostics."""

from .page import write

__all__ = ["write"]
