"""Preventive maintenance schedules from history."""
