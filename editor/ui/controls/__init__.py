"""Widgets, popups, icons and colours. Nothing here knows about scenarios."""
