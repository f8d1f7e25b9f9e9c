"""How work is run: checkpoints, the cached map over workers, the model of cost, and migrations of stored files."""
