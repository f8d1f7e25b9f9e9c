"""Open ladders."""
