"""Bundled examples. Their data are simulated."""
