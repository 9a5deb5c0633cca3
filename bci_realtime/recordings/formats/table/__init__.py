"""Text tables of samples by channels."""
