"""Plans against what then happened."""
