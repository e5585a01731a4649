"""The DuckDB store: its connection and migrations, and a file for each thing that it keeps."""
