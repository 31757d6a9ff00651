"""Long records, read a chunk at a time."""
