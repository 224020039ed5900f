"""The chance of an incident on each road segment in each four-hour window."""
