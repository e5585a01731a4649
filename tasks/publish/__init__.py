"""The publish stage: writing a run's files."""
