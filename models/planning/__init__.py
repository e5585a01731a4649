"""From estimates to site instances, and what a schedule costs."""
