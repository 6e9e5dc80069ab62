"""The benchmark: one method on a frozen test set, scored against a reference."""

from pedgym.study.benchmark.running import benchmark

__all__ = ["benchmark"]
