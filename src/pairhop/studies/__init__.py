"""Study files, the questions a user asks, and their stored results."""
