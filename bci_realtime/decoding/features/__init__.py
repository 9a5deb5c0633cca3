"""Feature sets, a file each."""
