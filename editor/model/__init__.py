"""The scenario as the editor holds and changes it. Nothing here imports pygame."""
