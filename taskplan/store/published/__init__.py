"""The published runs: writing and reading their folders, and which plan is in force."""
