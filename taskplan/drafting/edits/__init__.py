"""Changing a workspace as a person would before a redraft."""
