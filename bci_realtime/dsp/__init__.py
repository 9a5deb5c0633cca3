"""Causal signal processing that gives the same output for any chunking."""
