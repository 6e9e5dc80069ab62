"""Guides: policies that set the signs, and leave the walking to the crowd."""
