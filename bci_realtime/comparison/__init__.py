"""Several methods on several subjects."""
