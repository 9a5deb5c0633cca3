"""From samples and cues to decisions."""
