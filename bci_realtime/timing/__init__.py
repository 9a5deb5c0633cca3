"""From timestamps to samples, and from markers to cues. It reads no clock: it is handed the time."""
