"""The one layer that reads users' tables."""
