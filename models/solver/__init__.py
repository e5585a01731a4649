"""Finding the cheapest schedule of one site, and proving how close it is."""
