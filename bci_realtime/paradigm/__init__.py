"""Trial order and phases."""
