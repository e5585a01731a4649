"""Advice for an engineer, drawn from the log. None of it changes a plan."""
