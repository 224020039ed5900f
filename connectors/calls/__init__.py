"""Reads an agency's export of calls.

`archive.read_calls` gives the calls and units for a replay, and `incidents.as_incidents` gives
events for a topic. Both recognise the columns, parse the rows, and merge the rows of each call.
"""
