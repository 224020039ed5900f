"""What the dispatcher knows of its units and calls."""
