"""Laying a grid over a drawing, and marking its exits."""
