"""Probabilistic S-N fields: the distribution of life at each stress."""
