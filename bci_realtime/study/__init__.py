"""Protocols, a subject's history, and progress over days."""
