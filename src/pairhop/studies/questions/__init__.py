"""One module per question a user can ask, each with its typed result."""
