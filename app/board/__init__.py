"""The board: one read-only page that shows a live service, or plays back a run folder."""
