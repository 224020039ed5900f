"""Stand-ins for the real world: crews, sampled futures and a generated city."""
