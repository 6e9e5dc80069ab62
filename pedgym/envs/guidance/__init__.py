"""Guiding a crowd by signs, for Gymnasium and PettingZoo."""
