"""A design and its variants, as one page that can be handed in."""

from pedgym.study.report.reporting import report

__all__ = ["report"]
