"""A scenario file's text, and the messages that point into it."""
