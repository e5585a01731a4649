"""The ingest stage: reading the workspace, and bringing its history into the store."""
