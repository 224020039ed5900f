"""The report of a validation: simulated beside recorded."""
