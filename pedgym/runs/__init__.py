"""The one way to make many seeded runs, and their statistics."""
