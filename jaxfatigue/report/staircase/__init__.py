"""Tests near the fatigue limit: a section of a fit, and the report of a table with no cycles."""
