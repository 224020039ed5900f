"""Reads the outlines of the zones to which response standards apply."""
