"""Which unit goes to a call."""
