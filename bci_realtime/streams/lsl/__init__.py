"""Finding, reading and publishing LSL streams."""
