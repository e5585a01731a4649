"""The mathematics. No Prefect, DuckDB or files."""
