"""The compiled fleet rules' twin, in plain Python, for alike units at constant speed."""

import math


class PlainFleet:
    def __init__(self, tables, free_at, origin, station):
        self.tables = tables
        self.free_at, self.origin, self.station = list(free_at), list(origin), list(station)
        self.last_sent = None

    def drive_s(self, unit, now, cell):
        respond_s, origin = self.tables.from_origin_s, self.origin[unit]
        goal = self.tables.first_station + self.station[unit]
        whole_s = float(self.tables.relocate_s[self.station[unit], origin])
        f = min((now - self.free_at[unit]) / whole_s, 1.0) if whole_s else 1.0
        a, b, side = (float(respond_s[at]) for at in ((cell, origin), (cell, goal), (goal, origin)))
        return math.sqrt(max((1 - f) * a**2 + f * b**2 - f * (1 - f) * side**2, 0))

    def serve(self, now, cell, service_s):
        """Sends the nearest free unit, or else the first to clear. Returns the response."""
        units = range(len(self.station))
        if free := [unit for unit in units if self.free_at[unit] <= now]:
            eta_s, unit = min((self.drive_s(unit, now, cell), unit) for unit in free)
        else:
            unit = min(units, key=self.free_at.__getitem__)
            eta_s = self.free_at[unit] - now + self.tables.from_origin_s[cell, self.origin[unit]]
        self.free_at[unit] = now + self.tables.turnout_s + eta_s + service_s
        self.origin[unit], self.last_sent = self.tables.hospital_of[cell], unit
        return self.tables.turnout_s + eta_s
