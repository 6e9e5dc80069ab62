"""The released path of two classes."""

from pedgym.sim.snapshots import People, Snapshot

__all__ = ["People", "Snapshot"]
