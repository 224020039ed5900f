"""What every part of the domain shares: events, records, the area, geography and settings."""
