"""A simulated subject on a simulated ActiveTwo."""
