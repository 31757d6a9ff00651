"""Crack growth: laws, geometries, loads, growth integrals and detection curves."""
