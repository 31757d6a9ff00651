"""Crack nucleation by the cohesive model of Serebrinsky and Ortiz."""
