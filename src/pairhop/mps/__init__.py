"""Matrix product states on the block-sparse engine."""
