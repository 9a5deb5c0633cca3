"""Classifiers, a file each."""
