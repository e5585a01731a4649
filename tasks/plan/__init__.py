"""The plan stage: solving each site on a worker, and what-if studies."""
