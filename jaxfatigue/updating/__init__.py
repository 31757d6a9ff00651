"""Crack models learnt from tests, updated from inspections, and the decisions on them."""
