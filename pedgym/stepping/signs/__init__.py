"""What a guide sees of a building, and how its answer reaches the signs."""
