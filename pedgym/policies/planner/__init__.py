"""`planner`: a policy that sees the whole world, and plans everyone's way in space and time."""
