"""Vendors' traffic, weather and incident feeds: their formats, their archives and their pollers."""
