"""From the records of all exports to events: what happened to each part, once."""
