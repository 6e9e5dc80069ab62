"""Varying a scenario's fields over a grid."""

from pedgym.study.sweep.sweeping import sweep

__all__ = ["sweep"]
