"""Prefect tasks and all input and output."""
