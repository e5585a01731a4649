"""The DuckDB store: history, earlier plans and the ledger."""
