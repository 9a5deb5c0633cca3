"""The `bci` command. Heavy imports are made inside each command, so that help is instant."""
