"""What a decoder knows beyond its own training: the population prior, and drift during a run."""
