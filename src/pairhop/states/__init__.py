"""The public states, whose methods call the algorithms."""
