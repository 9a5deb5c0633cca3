"""The operator's steps, a panel each."""
