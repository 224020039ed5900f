"""The command line, scenario settings, reports and the live board."""
