"""Fits a scenario to the agency's record: its fleet, its practice and its driving."""
