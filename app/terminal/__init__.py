"""Text for a terminal: warnings, progress bars and tables."""
