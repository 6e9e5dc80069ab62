"""The released path of two classes."""

from pedgym.sim.worlds import People, Snapshot

__all__ = ["People", "Snapshot"]
