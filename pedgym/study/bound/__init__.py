"""The lower bound on a run's time."""

from pedgym.study.bound.matching import lower_bound

__all__ = ["lower_bound"]
