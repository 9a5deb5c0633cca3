"""What a set of decisions shows, and how far to trust it."""
