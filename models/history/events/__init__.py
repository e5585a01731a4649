"""Events: what happened to each part on each day, and what was made of each record."""
