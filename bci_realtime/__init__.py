"""Synchronous EEG brain-computer interfaces."""

__version__ = "0.1.0"
