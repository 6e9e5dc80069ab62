"""Work in the background: checks, estimates and imports."""
