"""The tables of the papers behind the presets."""
