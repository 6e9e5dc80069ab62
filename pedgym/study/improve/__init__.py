"""The search for the best place for an exit."""

from pedgym.study.improve.search import Improvement, improve

__all__ = ["Improvement", "improve"]
