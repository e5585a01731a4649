"""What a draft made of the exports, as data."""
