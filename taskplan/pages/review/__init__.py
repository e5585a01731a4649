"""What the plan would change in today's practice, to be accepted or held."""
