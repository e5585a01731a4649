"""Measurements of speed and of plan quality. Run each module with `python -m benchmarks.NAME`."""
