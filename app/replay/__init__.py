"""Replays an archive or a journal into a run folder, and summarises it."""
