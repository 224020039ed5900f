"""Road files: OpenStreetMap, osmnx and centre lines, and the cache of prepared networks."""
