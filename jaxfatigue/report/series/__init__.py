"""Several series of tests, side by side."""
