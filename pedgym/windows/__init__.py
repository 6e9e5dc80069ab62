"""The windows: watch, replay and play."""
