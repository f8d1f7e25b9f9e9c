"""One folder a question: its settings, how it is solved, its record, and how that is shown."""
