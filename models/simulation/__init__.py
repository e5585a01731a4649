"""Simulated fleets with known lives."""
