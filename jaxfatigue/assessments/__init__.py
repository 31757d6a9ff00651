"""One whole job each, with its result."""
