"""Drafting a whole workspace from exports alone."""
