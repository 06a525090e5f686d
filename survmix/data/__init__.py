"""Columns of any kind, and the checked responses and observations that are made of them."""
