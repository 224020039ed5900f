"""Validation: how closely a replay reproduces the agency's own record of the same calls."""
