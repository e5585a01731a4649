"""The pages that lead from an export to a plan."""
