"""Dispatch joined to simulated crews and to planning, as one state machine for a replay."""
