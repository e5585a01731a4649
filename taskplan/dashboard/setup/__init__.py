"""The routes that lead from an export to a plan."""
