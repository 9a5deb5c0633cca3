"""Live sources and outlets."""
