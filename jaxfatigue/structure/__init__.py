"""Structures that fail with their weakest part."""
