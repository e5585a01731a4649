"""The pages on which the workspace's own tables are edited."""
