"""The pandera tables: what users supply, and what is published."""
