"""Random variables, proposals, samplers and their diagnostics."""
