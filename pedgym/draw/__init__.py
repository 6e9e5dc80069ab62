"""Pictures of runs. Nothing is imported here, so that text and plots need no pygame."""
