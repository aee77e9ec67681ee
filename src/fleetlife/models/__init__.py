"""Model statements, their priors and the likelihood."""
