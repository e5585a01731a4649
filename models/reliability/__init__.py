"""From events to lives, and from lives to estimates."""
