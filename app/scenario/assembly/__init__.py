"""Builds the domain's objects from a scenario."""
