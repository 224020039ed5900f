"""Readers of an agency's stations, hospitals, roster and facts about places."""
