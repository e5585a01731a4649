"""Sending the coming jobs to a CMMS, and remembering what was sent."""
