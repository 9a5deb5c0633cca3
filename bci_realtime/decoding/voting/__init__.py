"""Deciding a trial from its segments, and searching for the settings of each round."""
