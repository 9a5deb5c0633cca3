"""How the default decoder learns: the population prior, the subject's trials, drift and confidence."""
