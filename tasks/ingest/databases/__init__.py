"""Fetching the rows of read-only SQL queries."""
