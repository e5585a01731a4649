"""What lasts: the DuckDB store, the published runs, and which plan is in force."""
