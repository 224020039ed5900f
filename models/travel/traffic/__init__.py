"""Vendors' traffic readings, matched to road edges and kept up to date.

Live, an area's segments are split into 32 shards, each a Bytewax key, and dispatch reads only their
edge speeds. A closure is sent at once, and other changes within 3 s, or 17 s where over 20,000
edges have traffic. A shard sends at most its 24,000 slowest edges. If it is silent for an hour, its
roads go back to their free speed. A replay runs the same code as one shard.

A segment is sampled every 10 m, and each sample goes to the nearest road within 30 m that may be
driven within 40° of its heading. It is matched if half of it, or 500 m, is placed.
"""
