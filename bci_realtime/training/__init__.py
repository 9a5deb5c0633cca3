"""From recordings to trials, folds and fitted models."""
