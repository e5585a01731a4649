"""From renewals to lives, and from lives to estimates."""
