"""What keeps a well-formed scenario from running, or looks like a slip."""
