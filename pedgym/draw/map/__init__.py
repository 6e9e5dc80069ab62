"""Drawing maps and people on surfaces."""
