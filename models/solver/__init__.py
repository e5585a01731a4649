"""Finding the cheapest schedule of one site, and proving how close it is. `solve` is the way in.

Arrays are indexed by part, crew and visit: the instance's `tasks`, `crews` and `orders`. A job is one part done by one
crew in one visit, and a schedule is the boolean array `done[part, crew, visit]`. A row is one crew's capacity in one
visit. A multiplier is a dual value, named for its row; a job's penalty is what the multipliers add to its cost.
"""
