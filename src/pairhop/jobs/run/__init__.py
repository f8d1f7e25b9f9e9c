"""Everything that a study asks, with a report."""
