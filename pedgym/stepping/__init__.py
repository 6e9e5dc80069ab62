"""Worlds whose walkers or signs take actions from outside: episodes, observations, rewards."""
