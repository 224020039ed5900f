"""A generated city: its layout, calls, rain, streets and traffic, all from one seed.

Positions are metres east and north of the centre. Each day has a generator of its own, so a longer
archive of the same city contains the shorter one.
"""
