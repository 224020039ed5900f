"""The topics, and how their messages are read and written."""
