"""The planner's changes: drafting, previewing and saving them."""
