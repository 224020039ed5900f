"""Pollers: each asks one kind of service for what is new, through one careful HTTP client."""
