"""Bytewax dataflows: thin wiring of connectors to models."""
