"""Road files: OpenStreetMap and centre lines, and the cache of prepared networks."""
