"""Training, cross-validation, statistics and reports."""
