"""Whole jobs, as the commands, the window and the API all do them."""
