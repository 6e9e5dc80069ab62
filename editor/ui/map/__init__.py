"""The map in the middle of the window, and the mouse on it."""
