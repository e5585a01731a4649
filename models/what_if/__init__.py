"""A site under other capacities, calendars and costs."""
