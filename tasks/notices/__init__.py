"""Telling people how a run ended, through Apprise."""
