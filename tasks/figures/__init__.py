"""Asking a planner for the few figures that matter, and saving the answers."""
