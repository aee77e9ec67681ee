"""A study, and running it to results."""
