"""Prepared maps, the worlds that run on them, and `Simulation`."""
