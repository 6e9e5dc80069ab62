"""Policies side by side."""

from pedgym.study.compare.comparison import compare

__all__ = ["compare"]
